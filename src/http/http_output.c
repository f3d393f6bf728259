/* The page for a phone as an output, and what each of its paths gives. The recorder's only part is
 * to copy the view, and it skips that while the server reads the copy, so no client can make it
 * wait. */
#include "mievlog/http/http_output.h"
#include "address.h"
#include "report_process.h"
#include "view_json.h"

#include "mievlog/base/clock.h"
#include "mievlog/base/embedded_file.h"

#include <stdlib.h>
#include <unistd.h>

/* A fast simulation makes thousands of views a second. */
#define COPY_EVERY_US (50 * MILLISECOND)

/* The files of page/. */
extern const struct embedded_file page_files[];

struct screens {
    struct outputs *outputs;
    struct server *server;
    char key[HTTP_KEY_SIZE];
    char *urls;
    struct report_process report; /* The server's thread has it to itself. */

    pthread_mutex_t lock; /* Guards the rest, which only the recorder writes. */
    struct view view;
    int64_t copied_us, heard_us; /* On the monotonic clock. */
};

static const char *page_file(const char *name)
{
    const struct embedded_file *file = page_files;
    while (strcmp(file->name, name) != 0)
        file++;
    return file->text;
}

/* HTML lets the end tags of the body and the document be left out, so the script can follow. */
static struct reply get_page(void *context, struct span body)
{
    (void)context;
    (void)body;
    const char *html = page_file("index");
    const int head_size = (int)span_find(span_of(html), "</head>");
    return (struct reply){
        .status = HTTP_OK,
        .type = CONTENT_PAGE,
        .text = must_format("%.*s<style>\n%s</style>\n%s<script>\n%s</script>\n", head_size, html,
                            page_file("style"), html + head_size, page_file("script")),
    };
}

/* The frames' clock stands still in a paused replay and a stalled logger, and the monotonic one
 * during a suspend, so the larger age counts. */
static double age_s(const struct screens *screens)
{
    const struct view *view = &screens->view;
    return known(view->age_s) ? fmax(view->age_s, seconds_of(monotonic_us() - screens->heard_us))
                              : UNKNOWN;
}

static struct reply get_view(void *context, struct span body)
{
    struct screens *screens = context;
    (void)body;
    pthread_mutex_lock(&screens->lock);
    char *text = view_json(&screens->view, screens->outputs, age_s(screens));
    pthread_mutex_unlock(&screens->lock);
    return text ? (struct reply){.status = HTTP_OK, .type = CONTENT_JSON, .text = text}
                : text_reply(HTTP_SERVER_ERROR, "Out of memory.");
}

static struct reply post_distance(void *context, struct span body)
{
    struct outputs *outputs = ((struct screens *)context)->outputs;
    const struct option_spec *spec = option_named(span_of("distance"));
    const char *line_end = memchr(body.at, '\n', body.size);
    double km;
    if (!outputs->context->columns.computed)
        return text_reply(HTTP_CONFLICT, "Only a car has a distance to the charger.");
    if (line_end == body.at + body.size - 1)
        body.size--;
    if (!parse_number(span_trim(body), &km) || !(km >= spec->low && km <= spec->high))
        return (struct reply){
            .status = HTTP_BAD_REQUEST,
            .text = must_format("Expected a distance from %g to %g km (%g miles).\n", spec->low,
                                spec->high, floor(spec->high / KM_PER_MILE))};
    outputs->controls.distance_km = km;
    return text_reply(HTTP_OK, "The distance is set.");
}

static struct reply get_report(void *context, struct span body)
{
    struct screens *screens = context;
    (void)body;
    if (!screens->outputs->folder)
        return text_reply(HTTP_CONFLICT, "A replay has no report here; use 'mievlog report'.");
    struct reply reply = report_process_ask(&screens->report);
    if (reply.status == HTTP_ACCEPTED) {
        reply.type = CONTENT_DOCUMENT;
        reply.text = must_copy(page_file("working"));
    }
    return reply;
}

static const struct route routes[] = {
    {"GET", "", get_page},
    {"GET", "view.json", get_view},
    {"POST", "distance", post_distance},
    {"GET", "report", get_report},
    {0},
};

static void poll_report(void *context)
{
    report_process_poll(&((struct screens *)context)->report);
}

/* The URLs hold the key, so they are no note: that would go to the Info_ file. */
static void announce(const struct screens *screens)
{
    screens->outputs->page_addresses = screens->urls;
    if (screens->outputs->terminal_taken && isatty(STDERR_FILENO))
        return;
    for (struct span rest = span_of(screens->urls), url; rest.size;) {
        span_cut(rest, "\n", &url, &rest);
        log_info("the page is at %.*s", (int)url.size, url.at);
    }
}

static bool start_serving(struct screens *screens, struct error *error)
{
    struct outputs *outputs = screens->outputs;
    if (!server_is_available(error) || !find_key(outputs, screens->key, error))
        return false;
    const int listener = open_listener(outputs->context->settings->http, error);
    if (listener < 0)
        return false;
    screens->urls = listener_urls(listener, screens->key);
    const struct site site = {screens->key, routes, poll_report, screens};
    screens->server = server_start(listener, site, error);
    return screens->server != NULL;
}

static bool close_http(void *self)
{
    struct screens *screens = self;
    if (screens->server)
        server_stop(screens->server);
    screens->outputs->page_addresses = NULL;
    report_process_free(&screens->report);
    pthread_mutex_destroy(&screens->lock);
    free(screens->urls);
    free(screens);
    return true;
}

static void *open_http(struct outputs *outputs, struct error *error)
{
    const struct settings *settings = outputs->context->settings;
    if (!settings->http)
        return NULL;
    struct screens *screens = must_alloc(1, sizeof *screens);
    screens->outputs = outputs;
    screens->view = *outputs->view;
    screens->copied_us = NEVER;
    pthread_mutex_init(&screens->lock, NULL);
    report_process_init(&screens->report, settings, outputs->folder ? outputs->folder : "");
    if (!start_serving(screens, error)) {
        fail_at(error, "no page is served");
        close_http(screens);
        return NULL;
    }
    announce(screens);
    return screens;
}

static void copy_view(void *self, const struct view *view)
{
    struct screens *screens = self;
    const int64_t now_us = monotonic_us();
    if (now_us - screens->copied_us < COPY_EVERY_US || pthread_mutex_trylock(&screens->lock) != 0)
        return;
    if (view->time.us != screens->view.time.us)
        screens->heard_us = now_us;
    screens->view = *view;
    screens->copied_us = now_us;
    pthread_mutex_unlock(&screens->lock);
}

const struct output http_output = {
    .open = open_http,
    .view = copy_view,
    .close = close_http,
    .shows_values = true,
    .is_screen = true,
};
