/* An HTTP server for the paths below one secret key, with a thread of its own. */
#ifndef MIEVLOG_HTTP_SERVER_H
#define MIEVLOG_HTTP_SERVER_H

#include "mievlog/settings/http.h"

enum http_status {
    HTTP_OK = 200,
    HTTP_ACCEPTED = 202,
    HTTP_BAD_REQUEST = 400,
    HTTP_NOT_FOUND = 404,
    HTTP_BAD_METHOD = 405,
    HTTP_CONFLICT = 409,
    HTTP_TOO_LARGE = 413,
    HTTP_SERVER_ERROR = 500,
};

enum content_type { CONTENT_TEXT, CONTENT_JSON, CONTENT_PAGE, CONTENT_DOCUMENT };

struct reply {
    enum http_status status;
    enum content_type type; /* Only a page may run scripts. */
    char *text;             /* The server frees it. If it is NULL, the server sends `fd`. */
    int fd;                 /* A regular file. The server closes it. */
};

struct route {
    const char *method;
    const char *path; /* What follows "/KEY/". */
    struct reply (*answer)(void *context, struct span body);
};

/* Its functions are called on the server's thread. */
struct site {
    const char *key;
    const struct route *routes;  /* Ends with a NULL method. */
    void (*tick)(void *context); /* Several times a second. */
    void *context;
};

/* False if libmicrohttpd is not installed, or if mievlog was built without its headers. */
bool server_is_available(struct error *error);
/* Takes over the listening socket. NULL on failure. */
struct server *server_start(int listener, struct site site, struct error *error);
/* Drops every connection, and frees the server. */
void server_stop(struct server *server);

static inline struct reply text_reply(enum http_status status, const char *text)
{
    return (struct reply){.status = status, .text = must_format("%s\n", text)};
}

#endif
