/* The page's address: the socket, the key, and the URLs that lead to it. */
#ifndef MIEVLOG_HTTP_ADDRESS_H
#define MIEVLOG_HTTP_ADDRESS_H

#include "mievlog/settings/http.h"
#include "mievlog/view/output.h"

/* Returns a socket that listens where the setting `http` says, or -1. */
int open_listener(const char *setting, struct error *error);
/* The URLs that lead to the socket, one a line, to be freed. */
char *listener_urls(int listener, const char *key);
/* Takes the key from the environment, the configuration or its own file, or else makes one. */
bool find_key(struct outputs *outputs, char key[HTTP_KEY_SIZE], struct error *error);

#endif
