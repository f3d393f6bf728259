/* Where the page for a phone is served, and the key in its address. */
#ifndef MIEVLOG_SETTINGS_HTTP_H
#define MIEVLOG_SETTINGS_HTTP_H

#include "mievlog/settings/settings.h"

#include <netinet/in.h>

#define HTTP_KEY_VARIABLE "MIEVLOG_HTTP_KEY"

enum { HTTP_KEY_SIZE = 65 };

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* Parses [ADDRESS:]PORT. Neither error quotes the text, since that may hold the key. */
bool parse_http_address(struct span text, union socket_address *address, struct error *error);
bool check_http_key(struct span key, struct error *error);

#endif
