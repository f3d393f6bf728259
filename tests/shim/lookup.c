/* Preloaded into mievlog to stand in for the resolver, so that no test looks up a real name. Every
 * name has the addresses in SHIM_ADDRESSES, or is not found if there are none. With the value
 * "hang", the look-up never ends. Each look-up of a name is told on standard error. */
#include <arpa/inet.h>
#include <netdb.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct entry {
    struct addrinfo info;
    union {
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } address;
};

static struct addrinfo *new_entry(const char *number)
{
    const bool v6 = strchr(number, ':');
    struct entry *entry = calloc(1, sizeof *entry);
    if (!entry)
        abort();
    entry->info =
        (struct addrinfo){.ai_family = v6 ? AF_INET6 : AF_INET,
                          .ai_socktype = SOCK_STREAM,
                          .ai_addrlen = v6 ? sizeof entry->address.v6 : sizeof entry->address.v4,
                          .ai_addr = (struct sockaddr *)&entry->address};
    entry->info.ai_addr->sa_family = (sa_family_t)entry->info.ai_family;
    inet_pton(entry->info.ai_family, number,
              v6 ? (void *)&entry->address.v6.sin6_addr : (void *)&entry->address.v4.sin_addr);
    return &entry->info;
}

int getaddrinfo(const char *name, const char *service, const struct addrinfo *req,
                struct addrinfo **pai)
{
    const bool numeric = !name[strspn(name, "0123456789f.:")];
    const char *rest = numeric ? name : getenv("SHIM_ADDRESSES");
    struct addrinfo **link = pai;
    char word[46];
    (void)service;
    (void)req;
    if (!numeric)
        dprintf(STDERR_FILENO, "looking up %s\n", name);
    while (rest && strcmp(rest, "hang") == 0)
        pause();
    *pai = NULL;
    for (int size; rest && sscanf(rest, "%45s%n", word, &size) == 1; rest += size) {
        *link = new_entry(word);
        link = &(*link)->ai_next;
    }
    return *pai ? 0 : EAI_NONAME;
}

void freeaddrinfo(struct addrinfo *ai)
{
    for (struct addrinfo *next; ai; ai = next) {
        next = ai->ai_next;
        free(ai);
    }
}
