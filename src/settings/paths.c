/* Expands ~, variables and relative paths in the values of settings. We must do that ourselves,
 * because no shell sees a configuration file, and a shell leaves --output=~/logs as it is. */
#include "mievlog/settings/settings.h"

#include <errno.h>
#include <pwd.h>
#include <stdlib.h>
#include <unistd.h>

enum { VARIABLE_SIZE = 64 };

/* Where the path starts in the value, or NULL if it holds none. */
static const char *find_path(const struct option_spec *spec, const char *value)
{
    struct span rest = span_of(value);
    if (strcmp(spec->name, "device") != 0)
        return spec->is_path ? value : NULL;
    if (span_eat(&rest, "i2c:"))
        return rest.at;
    const bool has_scheme =
        span_starts(rest, "sim:") || span_starts(rest, "tcp:") || span_starts(rest, "ble:");
    return !has_scheme && span_has(rest, "/") ? value : NULL;
}

/* NULL if there is no such user. */
static const char *home_of(struct span user)
{
    char name[64];
    const struct passwd *entry = span_copy(user, name, sizeof name) ? getpwnam(name) : NULL;
    return entry ? entry->pw_dir : NULL;
}

char *expand_home(const struct option_spec *spec, const char *value, struct error *error)
{
    const char *path = find_path(spec, value);
    if (!path || path[0] != '~')
        return must_copy(value);
    const struct span user = {path + 1, strcspn(path + 1, "/")};
    const char *home = user.size ? home_of(user) : getenv("HOME");
    if (home && home[0])
        return must_format("%.*s%s%s", (int)(path - value), value, home, user.at + user.size);
    if (user.size)
        return must_copy(value); /* As in a shell, ~name stays as it is if there is no such user. */
    fail(error, "HOME is not set, so ~ has no meaning");
    return NULL;
}

/* The variable that `text` begins with, as written and by name. Both are empty if there is none. */
static struct span variable_at(const char *text, char name[VARIABLE_SIZE])
{
    const bool braces = text[0] == '$' && text[1] == '{';
    struct span word = {text + 1 + braces, 0};
    while (text[0] == '$' && (is_letter(word.at[word.size]) || word.at[word.size] == '_' ||
                              (word.size && is_digit(word.at[word.size]))))
        word.size++;
    if (!word.size || (braces && word.at[word.size] != '}') ||
        !span_copy(word, name, VARIABLE_SIZE)) {
        name[0] = '\0';
        return (struct span){text, 0};
    }
    return (struct span){text, word.size + (braces ? strlen("${}") : strlen("$"))};
}

/* A variable that holds a whole path counts only at the start. Older versions saved "$HOME/logs" as
 * "/working/folder/$HOME/logs", and that is where the logs then are. */
char *expand_variables(const struct option_spec *spec, const char *value)
{
    const char *path = find_path(spec, value);
    char *expanded = must_copy("");
    const char *rest = value;
    for (const char *at = path; at && (at = strchr(at, '$')); at++) {
        char name[VARIABLE_SIZE];
        const struct span written = variable_at(at, name);
        const char *meant = getenv(name);
        if (!meant || !meant[0] || (meant[0] == '/' && at != path))
            continue;
        char *longer = must_format("%s%.*s%s", expanded, (int)(at - rest), rest, meant);
        free(expanded);
        expanded = longer;
        rest = at + written.size;
    }
    char *whole = must_format("%s%s", expanded, rest);
    free(expanded);
    return whole;
}

/* Where the path has a variable that holds a whole path, or NULL. */
static const char *find_path_variable(const char *path, char name[VARIABLE_SIZE])
{
    for (const char *at = path; (at = strchr(at, '$')); at++) {
        const char *meant = variable_at(at, name).size ? getenv(name) : NULL;
        if (meant && meant[0] == '/')
            return at;
    }
    return NULL;
}

/* The old folder lies below the one in which the logger ran: most likely this one, or the home. */
void note_variables(const char *written, const char *expanded, char *to, size_t size)
{
    char name[VARIABLE_SIZE];
    const char *const bases[] = {written[0] == '/' ? "" : ".", getenv("HOME"), ""};
    to[0] = '\0';
    if (variable_at(expanded, name).size) {
        text_format(to, size, "%s is not set, so the output folder is named %s", name, expanded);
        return;
    }
    const char *inner = find_path_variable(expanded, name);
    if (inner)
        text_format(to, size,
                    "the output folder is '%s', as older versions saved it; if you did not mean "
                    "that, set output to %s%s and move the logs there",
                    expanded, getenv(name), inner + variable_at(inner, name).size);
    for (size_t i = 0; i < COUNT_OF(bases) && !to[0] && strcmp(written, expanded) != 0; i++) {
        char *path = must_format("%s/%s", bases[i] ? bases[i] : "", written);
        char *old = realpath(path, NULL);
        if (old)
            text_format(to, size,
                        "the output folder is %s, but older versions recorded to '%s'; move those "
                        "logs over, and remove that folder",
                        expanded, old);
        free(old);
        free(path);
    }
}

char *make_absolute(const struct option_spec *spec, const char *value, struct error *error)
{
    const char *path = find_path(spec, value);
    if (!path || path[0] == '/')
        return must_copy(value);
    char *folder = getcwd(NULL, 0);
    if (!folder) {
        fail(error, "cannot find the working folder for %s: %s", spec->name, strerror(errno));
        return NULL;
    }
    struct span rest = span_of(path);
    span_eat(&rest, "./");
    char *whole = must_format("%.*s%s/%s", (int)(path - value), value,
                              strcmp(folder, "/") == 0 ? "" : folder, rest.at);
    free(folder);
    return whole;
}
