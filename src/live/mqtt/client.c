/* Drives libmosquitto on a thread of its own. The library is loaded only to publish, because it
 * brings OpenSSL, which would slow every start. This file rests on these facts:
 *
 * - The library queues messages without limit. So they go with QoS 1, and only a few may be
 *   unconfirmed. Each connection has a new handle, so that nothing old is sent after a retry.
 * - mosquitto_connect waits two minutes for an address that does not answer, and
 *   mosquitto_connect_async tries only the first one. So the addresses are looked up here.
 * - In 2.0.11, mosquitto_loop returns at once, and without an error, if the socket fails during a
 *   TLS handshake.
 * - The wording of its log changes between versions, so it is quoted but never parsed. */
#include "client.h"

#ifdef HAVE_MOSQUITTO
#include "mievlog/base/dynamic_library.h"

#include <errno.h>
#include <inttypes.h>
#include <linux/tcp.h>
#include <mosquitto.h>
#include <netdb.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define LIBRARY "libmosquitto.so.1"
#define NO_BROKER "is no broker; check the port, and whether it needs mqtt:// or mqtts://"

/* How long the broker may take to accept us or to confirm a message. It keeps retries less than
 * 10 s apart. */
#define ANSWER_US (8 * SECOND)
/* The time from the start of one attempt to the next doubles between these two. */
#define FIRST_RETRY_US (250 * MILLISECOND)
#define LAST_RETRY_US (4 * SECOND)
/* A connection that has lasted this long is sound, and its loss is news. */
#define SOUND_US MINUTE

enum {
    KEEPALIVE_S = 30, /* The broker publishes the will after 1.5 times this much silence. */
    QOS = 1,
    UNCONFIRMED_LIMIT = 20, /* The library's own limit, beyond which it queues. */
    POLL_MS = 100,
    PAUSE_MS = 10, /* After a poll without progress. */
    /* A broker owes us only its certificates, confirmations and replies to pings. More is refused,
     * since the library would buffer a packet of 256 MB, and keep any message with QoS 2. */
    ANSWER_BYTES = 4,
    TLS_ANSWER_BYTES = 128,
    TLS_HANDSHAKE_BYTES = 64 * 1024,
    CONNACK_BAD_PASSWORD = 4,
    CONNACK_NOT_AUTHORISED = 5,
    STATE_CLOSED = 7, /* TCP_CLOSE, whose header clashes with linux/tcp.h. */
    /* OpenSSL's X509_V_ERR_ codes for another host's certificate. libmosquitto 2.0 checks the name
     * itself, which leaves the first. */
    X509_UNSPECIFIED = 1,
    X509_OTHER_NAME = 62,
    X509_OTHER_ADDRESS = 64,
    NO_HANDSHAKE = -1, /* Ours: TLS failed before there was a session to ask. */
};

/* clang-format off */
#define FUNCTIONS(X) \
    X(connack_string) X(connect_bind_async) X(connect_callback_set) X(destroy) X(disconnect) \
    X(int_option) X(lib_init) X(log_callback_set) X(loop) X(new) X(publish) X(publish_callback_set) \
    X(socket) X(ssl_get) X(strerror) X(tls_set) X(username_pw_set) X(will_set)
#define DECLARE(name) __typeof__(mosquitto_##name) *(name);
#define ENTRY(name) {"mosquitto_" #name, (void *)&mosq.name},
/* clang-format on */

/* Set once, before the first thread starts. */
static struct {
    FUNCTIONS(DECLARE)
    long (*verify_result)(const void *ssl); /* OpenSSL's; NULL in a library without TLS. */
    bool is_loaded;
} mosq;

struct broker_connection {
    struct mqtt_client *client;
    struct mosquitto *handle;
    int64_t opened_us;
    bool accepted, sent_too_much;
    int refusal;             /* The code in the CONNACK. */
    uint64_t asked, answers; /* The CONNECT and the messages; the CONNACK and the confirmations. */
    char tls_error[160];
    long certificate_error;
    struct error error;
};

static void on_connack(struct mosquitto *handle, void *context, int code)
{
    struct broker_connection *connection = context;
    (void)handle;
    connection->refusal = code;
    connection->answers += !code && !connection->accepted;
    connection->accepted |= !code;
}

static void on_puback(struct mosquitto *handle, void *context, int id)
{
    struct broker_connection *connection = context;
    (void)handle;
    (void)id;
    if (++connection->answers == 2)
        worker_note(&connection->client->worker, false, "%s", "");
}

/* OpenSSL's verdict on the certificate is taken here, since a failed call has freed it. */
static void on_log(struct mosquitto *handle, void *context, int level, const char *text)
{
    struct broker_connection *connection = context;
    if (level != MOSQ_LOG_ERR || !connection->client->url.tls)
        return;
    text_format(connection->tls_error, sizeof connection->tls_error, "%s", text);
    if (mosq.ssl_get(handle) && mosq.verify_result)
        connection->certificate_error = mosq.verify_result(mosq.ssl_get(handle));
}

static bool fail_refused(const struct mqtt_client *client, int refusal, struct error *error)
{
    if (refusal != CONNACK_BAD_PASSWORD && refusal != CONNACK_NOT_AUTHORISED)
        return fail(error, "%s", mosq.connack_string(refusal));
    if (!client->url.user[0])
        return fail(error, "it wants a user and a password; put USER@ before the host");
    if (!client->password)
        return fail(error, "it wants a password for %s; set mqtt-password", client->url.user);
    return fail(error, "it refuses the user %s or the password", client->url.user);
}

static bool fail_tls(const struct broker_connection *connection, struct error *error)
{
    const char *ca_file = connection->client->ca_file;
    const long code = connection->certificate_error;
    if (code == NO_HANDSHAKE && ca_file)
        return fail(error, "%s holds no certificate in PEM form", ca_file);
    if (code == X509_UNSPECIFIED || code == X509_OTHER_NAME || code == X509_OTHER_ADDRESS)
        return fail(error, "its certificate is for another host");
    if (code > 0)
        return fail(error, "its certificate is out of date, or not signed by one %s%s",
                    ca_file ? "in " : "of the system's; mqtt-ca can name others",
                    ca_file ? ca_file : "");
    return fail(error, "TLS failed; is that a port for TLS? (%s)", connection->tls_error);
}

/* Takes a result of the library, straight after the call that gave it. */
static bool check_call(struct broker_connection *connection, int result)
{
    struct error *error = &connection->error;
    if (result == MOSQ_ERR_SUCCESS)
        return true;
    if (connection->refusal)
        return fail_refused(connection->client, connection->refusal, error);
    if (connection->accepted)
        return fail(error, "the connection was lost");
    if (connection->tls_error[0])
        return fail_tls(connection, error);
    if (result == MOSQ_ERR_ERRNO && errno && errno != EPIPE)
        return fail(error, "%s", strerror(errno));
    return fail(error, "it closed the connection, or " NO_BROKER);
}

/* Whether the library has read more than the answers so far, and a part of the next. It does not
 * tell of its pings, so the allowance has one for each keep-alive. */
static bool has_read_too_much(const struct broker_connection *connection, uint64_t received)
{
    const uint64_t pings =
        (uint64_t)((monotonic_us() - connection->opened_us) / (KEEPALIVE_S * SECOND));
    const uint64_t answers = connection->answers + pings + 1;
    int unread = 0;
    (void)ioctl(mosq.socket(connection->handle), FIONREAD, &unread);
    return received > (uint64_t)unread + (connection->client->url.tls
                                              ? TLS_HANDSHAKE_BYTES + TLS_ANSWER_BYTES * answers
                                              : ANSWER_BYTES * answers);
}

static bool poll_broker(struct broker_connection *connection, int timeout_ms)
{
    struct tcp_info info = {0};
    if (!check_call(connection, mosq.loop(connection->handle, timeout_ms, 1)))
        return false;
    (void)getsockopt(mosq.socket(connection->handle), IPPROTO_TCP, TCP_INFO, &info,
                     &(socklen_t){sizeof info});
    if (info.tcpi_state == STATE_CLOSED && !info.tcpi_bytes_received)
        return fail(&connection->error, "%s, or no route to it", strerror(ECONNREFUSED));
    connection->sent_too_much = has_read_too_much(connection, info.tcpi_bytes_received);
    return !connection->sent_too_much ||
           fail(&connection->error, "it sends data that was not asked for%s",
                connection->accepted ? "" : ", or " NO_BROKER);
}

static bool await_answers(struct broker_connection *connection, uint64_t most_unanswered)
{
    for (int64_t since_us = monotonic_us();
         connection->asked > connection->answers + most_unanswered;) {
        const uint64_t answers = connection->answers;
        if (!poll_broker(connection, POLL_MS))
            return false;
        if (connection->answers != answers)
            since_us = monotonic_us();
        else if (monotonic_us() - since_us < ANSWER_US)
            usleep(PAUSE_MS * 1000);
        else
            return fail(&connection->error, NO_ANSWER);
    }
    return true;
}

/* The id is the same at every run, so that the broker ends a connection that died unseen before it
 * accepts the next. Otherwise the old one's will could replace the new one's "online". It is a hash
 * (FNV-1a) of the status topic, since a broker need take only 23 letters and digits. */
static struct mosquitto *new_handle(struct broker_connection *connection)
{
    uint32_t hash = 2166136261U;
    char id[24];
    for (const char *at = connection->client->topics.status->name; *at; at++)
        hash = (hash ^ (uint8_t)*at) * 16777619U;
    text_format(id, sizeof id, "mievlog%08" PRIx32, hash);
    return mosq.new(id, true, connection);
}

/* With either kind of trust, the library checks the chain of certificates and the host's name. */
static bool set_up(struct broker_connection *connection)
{
    const struct mqtt_client *client = connection->client;
    struct mosquitto *handle = connection->handle = new_handle(connection);
    if (client->url.tls && client->ca_file && access(client->ca_file, R_OK) != 0)
        return fail(&connection->error, "cannot read %s: %s", client->ca_file, strerror(errno));
    /* This fails too if there is no handle. */
    int result =
        mosq.will_set(handle, client->topics.status->name, sizeof OFFLINE - 1, OFFLINE, QOS, true);
    if (!result && client->url.user[0])
        result = mosq.username_pw_set(handle, client->url.user, client->password);
    if (!result && client->url.tls)
        result = client->ca_file ? mosq.tls_set(handle, client->ca_file, NULL, NULL, NULL, NULL)
                                 : mosq.int_option(handle, MOSQ_OPT_TLS_USE_OS_CERTS, 1);
    if (result)
        return fail(&connection->error, "libmosquitto refuses the prefix, the user or TLS: %s",
                    mosq.strerror(result));
    mosq.connect_callback_set(handle, on_connack);
    mosq.publish_callback_set(handle, on_puback);
    mosq.log_callback_set(handle, on_log);
    return true;
}

/* For TLS the library must have the name, to check the certificate. It then takes the first address
 * of the IP version that it is bound to. */
static bool connect_to(struct broker_connection *connection, const struct addrinfo *address)
{
    const struct mqtt_client *client = connection->client;
    char number[NI_MAXHOST] = "";
    (void)getnameinfo(address->ai_addr, address->ai_addrlen, number, sizeof number, NULL, 0,
                      NI_NUMERICHOST);
    const char *host = client->url.tls ? client->url.host : number;
    const char *any = address->ai_family == AF_INET ? "0.0.0.0" : "::";
    if (!check_call(connection, mosq.connect_bind_async(connection->handle, host, client->url.port,
                                                        KEEPALIVE_S, any)))
        return false;
    /* The library reads for as long as there is data, so a small buffer makes it come back. */
    (void)setsockopt(mosq.socket(connection->handle), SOL_SOCKET, SO_RCVBUF, &(int){4096},
                     sizeof(int));
    connection->asked++;
    return await_answers(connection, 0);
}

/* Tries the broker's addresses in turn, until one accepts us or says why it does not. */
static bool open_connection(struct broker_connection *connection, struct mqtt_client *client)
{
    struct addrinfo *addresses;
    client->look_up_us = monotonic_us();
    const int result = getaddrinfo(client->url.host, NULL,
                                   &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &addresses);
    client->look_up_us = NEVER;
    if (result)
        return fail(&connection->error, "its name was not found (%s)", gai_strerror(result));
    bool open = false;
    for (const struct addrinfo *address = addresses;
         address && !open && !connection->refusal && !connection->tls_error[0];
         address = address->ai_next) {
        mosq.destroy(connection->handle);
        *connection = (struct broker_connection){
            .client = client, .opened_us = monotonic_us(), .certificate_error = NO_HANDSHAKE};
        open = set_up(connection) && connect_to(connection, address);
    }
    freeaddrinfo(addresses);
    return open;
}

static bool publish(struct broker_connection *connection, const char *topic, const char *payload)
{
    connection->asked++;
    return check_call(connection, mosq.publish(connection->handle, NULL, topic,
                                               (int)strlen(payload), payload, QOS, true)) &&
           await_answers(connection, UNCONFIRMED_LIMIT - 1);
}

/* A topic is announced with its first value, so that Home Assistant gets no entity for what this
 * car or dongle never gives. */
static bool publish_changes(struct broker_connection *connection, const struct mqtt_topics *topics)
{
    for (struct mqtt_topic *topic = topics->list; topic <= topics->status; topic++) {
        if (!topic->due)
            continue;
        if (topic->config && !topic->announced &&
            !publish(connection, topic->config_topic, topic->config))
            return false;
        topic->announced = true;
        if (!publish(connection, topic->name, topic->sent))
            return false;
    }
    return await_answers(connection, 0);
}

/* Marks each topic whose payload has changed as due, and copies that to `sent`. If there is none,
 * it waits up to a second for one. False if these payloads are the last. */
static bool take_changes(struct mqtt_client *client)
{
    struct worker *worker = &client->worker;
    bool any = false;
    pthread_mutex_lock(&worker->lock);
    for (struct mqtt_topic *topic = client->topics.list; topic <= client->topics.status; topic++) {
        topic->due = strcmp(topic->sent, topic->posted) != 0;
        memcpy(topic->sent, topic->posted, PAYLOAD_SIZE);
        any |= topic->due;
    }
    const bool more = !worker->closing;
    if (more && !any)
        wait_on(&worker->changed, &worker->lock, SECOND);
    pthread_mutex_unlock(&worker->lock);
    return more;
}

/* True once the last payloads are confirmed. The broker may have forgotten everything, so a
 * connection begins by sending everything. */
static bool serve(struct broker_connection *connection, struct mqtt_client *client)
{
    for (struct mqtt_topic *topic = client->topics.list; topic <= client->topics.status; topic++) {
        topic->sent[0] = '\0';
        topic->announced = false;
    }
    for (bool more = true; more;) {
        more = take_changes(client);
        if (!publish_changes(connection, &client->topics) || (more && !poll_broker(connection, 0)))
            return false;
    }
    (void)mosq.disconnect(connection->handle); /* If it fails, the will says "offline" once more. */
    return true;
}

/* `breaks` counts the connections that have worked and then failed, from the last sound one on. A
 * broker ends a connection when another comes with the same id, which the prefix decides. */
static void try_connection(struct mqtt_client *client, unsigned *breaks, int64_t *retry_us)
{
    struct broker_connection connection = {0};
    const bool done = open_connection(&connection, client) && serve(&connection, client);
    const bool worked = connection.answers > 1;
    const bool sound = worked && monotonic_us() - connection.opened_us >= SOUND_US;
    mosq.destroy(connection.handle);
    *breaks = sound ? 1 : *breaks + worked;
    *retry_us = sound ? FIRST_RETRY_US : *retry_us < LAST_RETRY_US ? 2 * *retry_us : LAST_RETRY_US;
    if (!done && (!worked || *breaks == 1))
        worker_note(&client->worker, true, "%s", connection.error.text);
    else if (!done && *breaks == 2)
        worker_note(&client->worker, true, "the connection keeps breaking; %s",
                    connection.sent_too_much
                        ? connection.error.text
                        : "the network is weak, or another logger uses the same prefix");
}

static void run_client(void *context)
{
    struct mqtt_client *client = context;
    struct worker *worker = &client->worker;
    unsigned breaks = 0;
    int64_t retry_us = FIRST_RETRY_US;
    do {
        const int64_t next_us = monotonic_us() + retry_us;
        try_connection(client, &breaks, &retry_us);
        pthread_mutex_lock(&worker->lock);
        while (!worker->closing && monotonic_us() < next_us)
            wait_on(&worker->changed, &worker->lock, next_us - monotonic_us());
        pthread_mutex_unlock(&worker->lock);
    } while (!worker->closing);
}

/* OpenSSL is told to keep its tables at exit, since a thread may be left in a slow handshake. */
static bool load_library(void)
{
    const uint64_t no_atexit = 0x80000; /* OPENSSL_INIT_NO_ATEXIT */
    int (*init_crypto)(uint64_t options, const void *settings);
    const struct library_function functions[] = {FUNCTIONS(ENTRY)};
    const struct library_function openssl[] = {
        {"OPENSSL_init_crypto", (void *)&init_crypto},
        {"SSL_get_verify_result", (void *)&mosq.verify_result}};
    if (library_load(LIBRARY, openssl, COUNT_OF(openssl)))
        init_crypto(no_atexit, NULL);
    mosq.is_loaded = library_load(LIBRARY, functions, COUNT_OF(functions)) &&
                     mosq.lib_init() == MOSQ_ERR_SUCCESS;
    return mosq.is_loaded;
}

bool mqtt_client_start(struct mqtt_client *client, struct error *error)
{
    if (!mosq.is_loaded && !load_library())
        return fail(error, "cannot load " LIBRARY "; install libmosquitto1");
    worker_start(&client->worker, "mqtt", run_client, client);
    return true;
}
#else
bool mqtt_client_start(struct mqtt_client *client, struct error *error)
{
    (void)client;
    return fail(error, "this mievlog was built without libmosquitto; install libmosquitto-dev "
                       "(2.0 or later) and build it again");
}
#endif
