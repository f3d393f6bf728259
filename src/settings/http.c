/* Checks the settings `http` and `http-key`. An address is a number, so that the logger's start
 * never waits for the look-up of a name. */
#include "mievlog/settings/http.h"

#include <arpa/inet.h>

static bool parse_host(struct span host, uint16_t port, union socket_address *address)
{
    char text[INET6_ADDRSTRLEN];
    if (span_eat(&host, "[")) {
        address->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(port)};
        return span_eat_end(&host, "]") && span_copy(host, text, sizeof text) &&
               inet_pton(AF_INET6, text, &address->v6.sin6_addr) == 1;
    }
    address->v4 = (struct sockaddr_in){
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    return span_is(host, "localhost") || (span_copy(host, text, sizeof text) &&
                                          inet_pton(AF_INET, text, &address->v4.sin_addr) == 1);
}

bool parse_http_address(struct span text, union socket_address *address, struct error *error)
{
    const char *colon = memrchr(text.at, ':', text.size);
    const struct span host =
        colon ? (struct span){text.at, (size_t)(colon - text.at)} : span_of("localhost");
    uint64_t port;
    if (!parse_unsigned(colon ? span_from(text, host.size + 1) : text, &port) || port > UINT16_MAX)
        return fail(error, "expected [ADDRESS:]PORT with a port up to 65535, such as 0.0.0.0:8080");
    return parse_host(host, (uint16_t)port, address) ||
           fail(error, "expected an address in numbers, such as 0.0.0.0 for every network, or an "
                       "IPv6 address in [ ]");
}

bool check_http_key(struct span key, struct error *error)
{
    bool valid = key.size > 0 && key.size < HTTP_KEY_SIZE;
    for (size_t i = 0; i < key.size; i++)
        valid &=
            is_letter(key.at[i]) || is_digit(key.at[i]) || key.at[i] == '-' || key.at[i] == '_';
    return valid || fail(error, "expected up to %d letters, digits, - or _", HTTP_KEY_SIZE - 1);
}
