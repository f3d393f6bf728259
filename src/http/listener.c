/* Opens the listening socket, and lists its URLs. The library could open it, but would not say why
 * that failed. */
#include "address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <ifaddrs.h>
#include <limits.h>
#include <net/if.h>
#include <stdlib.h>
#include <unistd.h>

enum { WAITING_CLIENTS = 64, URLS_SIZE = 2048 };

static const char *advice_on(int error)
{
    if (error == EADDRINUSE)
        return "; stop the program that has the port, or choose another";
    if (error == EADDRNOTAVAIL)
        return "; use 0.0.0.0 for every network";
    return error == EACCES ? "; choose a port from 1024 up" : "";
}

/* SO_REUSEADDR lets a restarted logger have the port while the old connections linger. */
int open_listener(const char *setting, struct error *error)
{
    union socket_address address;
    if (!parse_http_address(span_of(setting), &address, error))
        return -1;
    const int family = address.any.sa_family;
    const int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0 &&
        bind(fd, &address.any, family == AF_INET ? sizeof address.v4 : sizeof address.v6) == 0 &&
        listen(fd, WAITING_CLIENTS) == 0)
        return fd;
    fail(error, "cannot listen on %s: %s%s", setting, strerror(errno), advice_on(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}

struct url_list {
    char text[URLS_SIZE];
    unsigned port;
    const char *key;
};

static void add_url(struct url_list *urls, const char *before, const char *host, const char *after)
{
    text_append(urls->text, sizeof urls->text, "%shttp://%s%s%s:%u/%s/", urls->text[0] ? "\n" : "",
                before, host, after, urls->port, urls->key);
}

static void add_by_number(struct url_list *urls, const union socket_address *address)
{
    char host[INET6_ADDRSTRLEN];
    if (address->any.sa_family == AF_INET)
        add_url(urls, "", inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host), "");
    else
        add_url(urls, "[", inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host), "]");
}

/* An IPv6 socket takes IPv4 as well. No browser opens a link-local IPv6 address. */
static void add_interfaces(struct url_list *urls, bool with_v6)
{
    struct ifaddrs *interfaces;
    if (getifaddrs(&interfaces) != 0)
        return;
    for (const struct ifaddrs *each = interfaces; each; each = each->ifa_next) {
        const union socket_address *address = (const void *)each->ifa_addr;
        if (!address || each->ifa_flags & IFF_LOOPBACK || !(each->ifa_flags & IFF_RUNNING))
            continue;
        if (address->any.sa_family == AF_INET || (with_v6 && address->any.sa_family == AF_INET6 &&
                                                  !IN6_IS_ADDR_LINKLOCAL(&address->v6.sin6_addr)))
            add_by_number(urls, address);
    }
    freeifaddrs(interfaces);
}

static void add_by_name(struct url_list *urls)
{
    char name[HOST_NAME_MAX + 1] = "";
    if (gethostname(name, sizeof name - 1) != 0)
        return;
    name[strcspn(name, ".")] = '\0';
    add_url(urls, "", name, ".local");
}

char *listener_urls(int listener, const char *key)
{
    union socket_address own = {.v6 = {0}};
    (void)getsockname(listener, &own.any, &(socklen_t){sizeof own});
    const bool v6 = own.any.sa_family == AF_INET6;
    const in_addr_t v4_host = ntohl(own.v4.sin_addr.s_addr);
    struct url_list urls = {.port = ntohs(v6 ? own.v6.sin6_port : own.v4.sin_port), .key = key};
    if (v6 ? IN6_IS_ADDR_UNSPECIFIED(&own.v6.sin6_addr) : v4_host == INADDR_ANY)
        add_interfaces(&urls, v6);
    else
        add_by_number(&urls, &own);
    if (v6 ? !IN6_IS_ADDR_LOOPBACK(&own.v6.sin6_addr)
           : v4_host >> IN_CLASSA_NSHIFT != IN_LOOPBACKNET)
        add_by_name(&urls);
    return must_copy(urls.text);
}
