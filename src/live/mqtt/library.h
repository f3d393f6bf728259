/* libmosquitto, loaded at run time: call mosq.publish for mosquitto_publish, and so on. It is
 * loaded only to publish, because it brings OpenSSL, which would slow every start. */
#ifndef MIEVLOG_LIVE_MQTT_LIBRARY_H
#define MIEVLOG_LIVE_MQTT_LIBRARY_H

#include "mievlog/base/error.h"

#ifdef HAVE_MOSQUITTO
#include <mosquitto.h>

/* clang-format off */
#define MOSQ_FUNCTIONS(X) \
    X(connack_string) X(connect_bind_async) X(connect_callback_set) X(destroy) X(disconnect) \
    X(int_option) X(lib_init) X(log_callback_set) X(loop) X(new) X(publish) X(publish_callback_set) \
    X(socket) X(ssl_get) X(strerror) X(tls_set) X(username_pw_set) X(will_set)
#define MOSQ_DECLARE(name) __typeof__(mosquitto_##name) *(name);
/* clang-format on */

extern struct mosq_functions {
    MOSQ_FUNCTIONS(MOSQ_DECLARE)
    long (*verify_result)(const void *ssl); /* OpenSSL's; NULL in a library without TLS. */
} mosq;
#endif

/* False if the library is not installed, or if mievlog was built without its headers. */
bool mosq_load(struct error *error);

#endif
