/* Loads sd-bus, once. */
#include "sd.h"

#include <dlfcn.h>
#include <pthread.h>

#define LOOK_UP(name) complete &= (*(void **)&sd.name = dlsym(handle, "sd_" #name)) != NULL;

struct sd_functions sd;
static bool complete;

static void load(void)
{
    void *handle = dlopen("libsystemd.so.0", RTLD_LAZY);
    if (!handle)
        return;
    complete = true;
    SD_FUNCTIONS(LOOK_UP)
}

bool sd_load(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    return complete;
}
