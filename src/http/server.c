/* The server, on libmicrohttpd. That is loaded only to serve, because it brings GnuTLS, which would
 * slow the start of every command.
 *
 * One thread serves every connection, and none of its calls waits for a client. The library calls
 * take_request once for the headers, once for each piece of the body, and once more at the end. A
 * reply to the first call closes the connection, so only refusals are given there. */
#include "server.h"

#ifdef HAVE_MICROHTTPD
#include "mievlog/base/dynamic_library.h"

#include <microhttpd.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#define LIBRARY "libmicrohttpd.so.12"

enum {
    /* Further clients wait in the kernel's queue. */
    CONNECTION_LIMIT = 32,
    /* Further ones are closed at once, so one device cannot keep the others out. A browser opens
     * up to six. */
    CONNECTIONS_PER_ADDRESS = 12,
    /* For a request's line and headers, and the reply's headers. A browser sends under 1 kB. */
    CONNECTION_BYTES = 16 * 1024,
    /* The only body is a number. */
    BODY_LIMIT = 32,
    /* The page asks every second. */
    IDLE_LIMIT_S = 5,
    TICK_MS = 200,
    /* On one core, a flood of requests then gets a tenth of the time that recording can have. */
    SERVER_NICE = 10,
};

/* clang-format off */
#define FUNCTIONS(X) \
    X(add_response_header) X(create_response_from_buffer) X(create_response_from_fd) \
    X(destroy_response) X(lookup_connection_value) X(queue_response) X(run_wait) X(start_daemon) \
    X(stop_daemon)
#define DECLARE(name) __typeof__(MHD_##name) *(name);
#define ENTRY(name) {"MHD_" #name, (void *)&mhd->name},
/* clang-format on */

struct library {
    FUNCTIONS(DECLARE)
};

struct server {
    struct library mhd;
    struct site site;
    struct MHD_Daemon *daemon;
    pthread_t thread;
    atomic_bool stopping;
};

struct http_request {
    const struct route *route;
    char body[BODY_LIMIT];
    size_t body_size;
};

#define POLICY "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
#define STYLED POLICY "; style-src 'unsafe-inline'; img-src data:"

static const struct {
    const char *name, *policy;
} content_types[] = {
    [CONTENT_TEXT] = {"text/plain; charset=utf-8", POLICY},
    [CONTENT_JSON] = {"application/json", POLICY},
    [CONTENT_PAGE] = {"text/html; charset=utf-8",
                      STYLED "; script-src 'unsafe-inline'; connect-src 'self'"},
    [CONTENT_DOCUMENT] = {"text/html; charset=utf-8", STYLED},
};

static bool load_library(struct library *mhd, struct error *error)
{
    const struct library_function functions[] = {FUNCTIONS(ENTRY)};
    return library_load(LIBRARY, functions, COUNT_OF(functions)) ||
           fail(error, "cannot load " LIBRARY "; install libmicrohttpd12 (0.9.75 or later)");
}

bool server_is_available(struct error *error)
{
    return load_library(&(struct library){0}, error);
}

static bool add_headers(const struct library *mhd, struct MHD_Response *response,
                        enum content_type type)
{
    const char *const headers[][2] = {
        {"Content-Type", content_types[type].name},
        {"Content-Security-Policy", content_types[type].policy},
        {"X-Content-Type-Options", "nosniff"},
        {"Referrer-Policy", "no-referrer"},
        {"Cache-Control", "no-store"},
    };
    for (size_t i = 0; i < COUNT_OF(headers); i++)
        if (mhd->add_response_header(response, headers[i][0], headers[i][1]) != MHD_YES)
            return false;
    return true;
}

/* Releases the reply's text or file, even on failure. */
static struct MHD_Response *make_response(const struct library *mhd, struct reply reply)
{
    struct MHD_Response *response;
    if (reply.text) {
        response =
            mhd->create_response_from_buffer(strlen(reply.text), reply.text, MHD_RESPMEM_MUST_COPY);
        free(reply.text);
        return response;
    }
    const off_t size = lseek(reply.fd, 0, SEEK_END);
    response = size < 0 ? NULL : mhd->create_response_from_fd((size_t)size, reply.fd);
    if (!response)
        close(reply.fd);
    return response;
}

static enum MHD_Result send_reply(const struct library *mhd, struct MHD_Connection *connection,
                                  struct reply reply)
{
    struct MHD_Response *response = make_response(mhd, reply);
    if (!response)
        return MHD_NO;
    const enum MHD_Result result = add_headers(mhd, response, reply.type)
                                       ? mhd->queue_response(connection, reply.status, response)
                                       : MHD_NO;
    mhd->destroy_response(response);
    return result;
}

/* Every character is compared, so that the time taken does not tell how many were right. */
static bool starts_with_key(const char *path, const char *key)
{
    const size_t size = strlen(key);
    if (strlen(path) < size + strlen("//"))
        return false;
    int difference = (path[0] ^ '/') | (path[size + 1] ^ '/');
    for (size_t i = 0; i < size; i++)
        difference |= path[i + 1] ^ key[i];
    return !difference;
}

static const struct route *find_route(const struct site *site, const char *path)
{
    if (!starts_with_key(path, site->key))
        return NULL;
    for (const struct route *route = site->routes; route->method; route++)
        if (strcmp(path + strlen(site->key) + strlen("//"), route->path) == 0)
            return route;
    return NULL;
}

static bool announces_large_body(const struct library *mhd, struct MHD_Connection *connection)
{
    const char *text = mhd->lookup_connection_value(connection, MHD_HEADER_KIND, "Content-Length");
    uint64_t size;
    return text && (!parse_unsigned(span_trim(span_of(text)), &size) || size > BODY_LIMIT);
}

static enum MHD_Result begin_request(const struct server *server, struct MHD_Connection *connection,
                                     const char *path, const char *method, void **state)
{
    const struct library *mhd = &server->mhd;
    const struct route *route = find_route(&server->site, path);
    if (!route)
        return send_reply(
            mhd, connection,
            text_reply(HTTP_NOT_FOUND, "Not found. Check the key, and the / after it."));
    if (strcmp(strcmp(method, "HEAD") == 0 ? "GET" : method, route->method) != 0)
        return send_reply(mhd, connection, text_reply(HTTP_BAD_METHOD, "Wrong method."));
    if (announces_large_body(mhd, connection))
        return send_reply(mhd, connection, text_reply(HTTP_TOO_LARGE, "The request is too large."));
    struct http_request *request = must_alloc(1, sizeof *request);
    request->route = route;
    *state = request;
    return MHD_YES;
}

static enum MHD_Result take_request(void *context, struct MHD_Connection *connection,
                                    const char *path, const char *method, const char *version,
                                    const char *piece, size_t *piece_size, void **state)
{
    const struct server *server = context;
    struct http_request *request = *state;
    (void)version;
    if (!request)
        return begin_request(server, connection, path, method, state);
    if (!*piece_size) {
        const struct span body = {request->body, request->body_size};
        return send_reply(&server->mhd, connection,
                          request->route->answer(server->site.context, body));
    }
    /* A chunked body that is too large is dropped, since no reply can be sent in its middle. */
    if (*piece_size > BODY_LIMIT - request->body_size)
        return MHD_NO;
    memcpy(request->body + request->body_size, piece, *piece_size);
    request->body_size += *piece_size;
    *piece_size = 0;
    return MHD_YES;
}

static void end_request(void *context, struct MHD_Connection *connection, void **state,
                        enum MHD_RequestTerminationCode reason)
{
    (void)context;
    (void)connection;
    (void)reason;
    free(*state);
    *state = NULL;
}

static void *serve(void *context)
{
    struct server *server = context;
    (void)setpriority(PRIO_PROCESS, (id_t)gettid(), SERVER_NICE);
    while (!server->stopping) {
        if (server->mhd.run_wait(server->daemon, TICK_MS) != MHD_YES)
            (void)poll(NULL, 0, TICK_MS);
        server->site.tick(server->site.context);
    }
    return NULL;
}

struct server *server_start(int listener, struct site site, struct error *error)
{
    struct server *server = must_alloc(1, sizeof *server);
    server->site = site;
    /* clang-format off */
    if (load_library(&server->mhd, error))
        server->daemon = server->mhd.start_daemon(
            MHD_USE_AUTO, 0, NULL, NULL, take_request, server,
            MHD_OPTION_LISTEN_SOCKET, listener,
            MHD_OPTION_CONNECTION_LIMIT, (unsigned)CONNECTION_LIMIT,
            MHD_OPTION_PER_IP_CONNECTION_LIMIT, (unsigned)CONNECTIONS_PER_ADDRESS,
            MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)CONNECTION_BYTES,
            MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_LIMIT_S,
            MHD_OPTION_NOTIFY_COMPLETED, end_request, NULL,
            MHD_OPTION_END);
    /* clang-format on */
    if (!server->daemon) {
        fail(error, "libmicrohttpd would not start");
        free(server);
        return NULL;
    }
    server->thread = must_start_thread(serve, server);
    return server;
}

void server_stop(struct server *server)
{
    server->stopping = true;
    pthread_join(server->thread, NULL);
    server->mhd.stop_daemon(server->daemon);
    free(server);
}
#else
bool server_is_available(struct error *error)
{
    return fail(error, "this mievlog was built without libmicrohttpd; install libmicrohttpd-dev "
                       "(0.9.75 or later) and build it again");
}

struct server *server_start(int listener, struct site site, struct error *error)
{
    (void)listener;
    (void)site;
    server_is_available(error);
    return NULL;
}

void server_stop(struct server *server)
{
    (void)server;
}
#endif
