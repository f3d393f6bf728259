/* The key in the page's address. One that is made here is kept in a file, so that a bookmark lasts.
 * It has a file to itself, since owners may post their configuration or state. */
#include "address.h"

#include "mievlog/base/atomic_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/stat.h>

/* Ten of these 32 characters are 50 bits. They are typed on a phone, so there are no capitals, and
 * none of 0, o, 1 and l. */
static const char alphabet[] = "abcdefghijkmnpqrstuvwxyz23456789";
enum { KEY_LENGTH = 10 };

static bool take_key(struct span text, char key[HTTP_KEY_SIZE], struct error *error)
{
    return check_http_key(text, error) && span_copy(text, key, HTTP_KEY_SIZE);
}

static bool read_key(const char *path, char key[HTTP_KEY_SIZE])
{
    char line[2 * HTTP_KEY_SIZE];
    struct error ignored; /* A damaged file is replaced. */
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    const bool found = fgets(line, sizeof line, file) &&
                       take_key((struct span){line, strcspn(line, "\r\n")}, key, &ignored);
    (void)fclose(file);
    return found;
}

static bool make_key(char key[HTTP_KEY_SIZE], struct error *error)
{
    uint8_t bytes[KEY_LENGTH];
    if (getrandom(bytes, sizeof bytes, 0) != sizeof bytes)
        return fail(error, "cannot make a key: %s; set http-key", strerror(errno));
    for (size_t i = 0; i < KEY_LENGTH; i++)
        key[i] = alphabet[bytes[i] % (sizeof alphabet - 1)];
    key[KEY_LENGTH] = '\0';
    return true;
}

static void write_key(struct sink *out, const void *key)
{
    /* This fails only where files have no modes. */
    (void)fchmod(out->fd, S_IRUSR | S_IWUSR);
    sink_printf(out, "%s\n", (const char *)key);
}

static void keep_key(struct outputs *outputs, const char *path, const char *key)
{
    struct error error = {"neither XDG_STATE_HOME nor HOME is set"};
    if (!path || !make_folder_for(path, &error) || !write_file(path, true, write_key, key, &error))
        outputs_note(outputs, NOTE_WARNING,
                     "the page's address will change at the next start unless http-key is set: %s",
                     error.text);
}

bool find_key(struct outputs *outputs, char key[HTTP_KEY_SIZE], struct error *error)
{
    const char *variable = getenv(HTTP_KEY_VARIABLE);
    const char *setting = outputs->context->settings->http_key;
    if (variable && variable[0])
        return take_key(span_of(variable), key, error) ||
               fail_at(error, "bad value for " HTTP_KEY_VARIABLE);
    if (setting)
        return take_key(span_of(setting), key, error);
    char *path = xdg_path("XDG_STATE_HOME", ".local/state", "/http-key");
    const bool was_kept = path && read_key(path, key);
    const bool is_new = !was_kept && make_key(key, error);
    if (is_new)
        keep_key(outputs, path, key);
    free(path);
    return was_kept || is_new;
}
