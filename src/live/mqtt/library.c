/* Loads libmosquitto on first use. */
#include "library.h"

#ifdef HAVE_MOSQUITTO
#include "mievlog/base/dynamic_library.h"

#define LIBRARY "libmosquitto.so.1"
#define ENTRY(name) {"mosquitto_" #name, (void *)&mosq.name},

struct mosq_functions mosq;
static bool complete;

/* OpenSSL is told to keep its tables at exit, since a thread may be left in a slow handshake. */
static void load(void)
{
    const uint64_t no_atexit = 0x80000; /* OPENSSL_INIT_NO_ATEXIT */
    int (*init_crypto)(uint64_t options, const void *settings);
    const struct library_function functions[] = {MOSQ_FUNCTIONS(ENTRY)};
    const struct library_function openssl[] = {
        {"OPENSSL_init_crypto", (void *)&init_crypto},
        {"SSL_get_verify_result", (void *)&mosq.verify_result}};
    if (library_load(LIBRARY, openssl, COUNT_OF(openssl)))
        init_crypto(no_atexit, NULL);
    complete = library_load(LIBRARY, functions, COUNT_OF(functions)) &&
               mosq.lib_init() == MOSQ_ERR_SUCCESS;
}

bool mosq_load(struct error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    return complete || fail(error, "cannot load " LIBRARY "; install libmosquitto1");
}
#else
bool mosq_load(struct error *error)
{
    return fail(error, "this mievlog was built without libmosquitto; install libmosquitto-dev "
                       "(2.0 or later) and build it again");
}
#endif
