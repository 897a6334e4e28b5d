#include "base/address.h"

#include <arpa/inet.h>
#include <net/if.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/quantity.h"

bool address_split(const char *text, char host[HOST_TEXT_SIZE], uint16_t *port, struct error *error)
{
    const char *start = text;
    const char *colon = strchr(text, ':');
    size_t length = strlen(text);
    if (*text == '[') {
        const char *close = strchr(++start, ']');
        if (!close || (close[1] && close[1] != ':'))
            return error_set(error, "\"%s\" is not of the form [::1]:151", text);
        length = (size_t)(close - start);
        colon = close[1] ? close + 1 : NULL;
    } else if (colon && strchr(colon + 1, ':')) {
        colon = NULL;
    } else if (colon) {
        length = (size_t)(colon - text);
    }
    if (length == 0)
        return error_set(error, "\"%s\" has no address; 0.0.0.0 or [::] means all of them", text);
    if (length >= HOST_TEXT_SIZE)
        return error_set(error, "a host has at most %d characters", HOST_TEXT_SIZE - 1);
    memcpy(host, start, length);
    host[length] = '\0';
    if (colon) {
        int64_t number;
        if (!quantity_integer(colon + 1, 1, UINT16_MAX, &number, error))
            return error_prefix(error, "the port of \"%s\"", text);
        *port = (uint16_t)number;
    }
    return true;
}

bool address_from_sockaddr(const struct sockaddr *from, struct address *out)
{
    struct address copy = {0};
    if (from->sa_family != AF_INET && from->sa_family != AF_INET6)
        return false;
    memcpy(&copy, from, from->sa_family == AF_INET ? sizeof copy.v4 : sizeof copy.v6);
    *out = copy;
    if (copy.any.sa_family == AF_INET6 && IN6_IS_ADDR_V4MAPPED(&copy.v6.sin6_addr)) {
        *out = (struct address){0};
        out->v4.sin_family = AF_INET;
        out->v4.sin_port = copy.v6.sin6_port;
        memcpy(&out->v4.sin_addr, &copy.v6.sin6_addr.s6_addr[12], 4);
    }
    return true;
}

bool address_from_host(const char *host, uint16_t port, struct address *out)
{
    *out = (struct address){0};
    /* getaddrinfo knows IPv6 zones, but for IPv4 it also takes forms such as 010.1. */
    if (inet_pton(AF_INET, host, &out->v4.sin_addr) == 1) {
        out->v4.sin_family = AF_INET;
    } else {
        struct addrinfo hints = {.ai_family = AF_INET6, .ai_flags = AI_NUMERICHOST};
        struct addrinfo *found;
        if (!strchr(host, ':') || getaddrinfo(host, NULL, &hints, &found) != 0)
            return false;
        address_from_sockaddr(found->ai_addr, out);
        freeaddrinfo(found);
    }
    address_set_port(out, port);
    return true;
}

const char *address_zone(const char *host)
{
    const char *mark = strchr(host, '%');
    return mark && !strchr(host, '/') ? mark + 1 : "";
}

bool address_from_host_in_any_zone(const char *host, struct address *out)
{
    char bare[ADDRESS_TEXT_SIZE];
    size_t zone_length = strlen(address_zone(host));
    if (address_from_host(host, 0, out))
        return true;
    if (zone_length == 0 || zone_length >= IF_NAMESIZE)
        return false;
    snprintf(bare, sizeof bare, "%.*s", (int)strcspn(host, "%"), host);
    return address_from_host(bare, 0, out) && address_needs_zone(out);
}

bool address_parse(const char *text, uint16_t default_port, struct address *out,
                   struct error *error)
{
    char host[HOST_TEXT_SIZE];
    uint16_t port = default_port;
    if (!address_split(text, host, &port, error))
        return false;
    if (!address_from_host(strcasecmp(host, "localhost") == 0 ? "127.0.0.1" : host, port, out))
        return error_set(error, "\"%s\" is not an IPv4 or IPv6 address", host);
    return true;
}

char *address_format_host(const struct address *address, char out[ADDRESS_TEXT_SIZE])
{
    if (getnameinfo(&address->any, address_length(address), out, ADDRESS_TEXT_SIZE, NULL, 0,
                    NI_NUMERICHOST) != 0)
        snprintf(out, ADDRESS_TEXT_SIZE, "(no address)");
    return out;
}

char *address_format(const struct address *address, char out[ADDRESS_TEXT_SIZE])
{
    char host[ADDRESS_TEXT_SIZE];
    snprintf(out, ADDRESS_TEXT_SIZE, address->any.sa_family == AF_INET6 ? "[%.64s]:%u" : "%.64s:%u",
             address_format_host(address, host), address_port(address));
    return out;
}

socklen_t address_length(const struct address *address)
{
    return address->any.sa_family == AF_INET6 ? sizeof address->v6 : sizeof address->v4;
}

uint16_t address_port(const struct address *address)
{
    return ntohs(address->any.sa_family == AF_INET6 ? address->v6.sin6_port : address->v4.sin_port);
}

void address_set_port(struct address *address, uint16_t port)
{
    if (address->any.sa_family == AF_INET6)
        address->v6.sin6_port = htons(port);
    else
        address->v4.sin_port = htons(port);
}

const uint8_t *address_octets(const struct address *address, size_t *length)
{
    bool v6 = address->any.sa_family == AF_INET6;
    *length = v6 ? 16 : 4;
    return v6 ? address->v6.sin6_addr.s6_addr : (const uint8_t *)&address->v4.sin_addr;
}

bool address_same_host(const struct address *a, const struct address *b)
{
    size_t length;
    const uint8_t *octets = address_octets(b, &length);
    return a->any.sa_family == b->any.sa_family &&
           memcmp(address_octets(a, &length), octets, length) == 0 &&
           (a->any.sa_family != AF_INET6 || a->v6.sin6_scope_id == b->v6.sin6_scope_id);
}

bool address_equal(const struct address *a, const struct address *b)
{
    return address_same_host(a, b) && address_port(a) == address_port(b);
}

bool address_is_multicast(const struct address *address)
{
    if (address->any.sa_family == AF_INET6)
        return IN6_IS_ADDR_MULTICAST(&address->v6.sin6_addr);
    return IN_MULTICAST(ntohl(address->v4.sin_addr.s_addr));
}

bool address_is_loopback(const struct address *address)
{
    if (address->any.sa_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
    return ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

bool address_is_unspecified(const struct address *address)
{
    if (address->any.sa_family == AF_INET6)
        return IN6_IS_ADDR_UNSPECIFIED(&address->v6.sin6_addr);
    return address->v4.sin_addr.s_addr == htonl(INADDR_ANY);
}

bool address_needs_zone(const struct address *address)
{
    const struct in6_addr *v6 = &address->v6.sin6_addr;
    return address->any.sa_family == AF_INET6 &&
           (IN6_IS_ADDR_LINKLOCAL(v6) || IN6_IS_ADDR_MC_LINKLOCAL(v6) ||
            IN6_IS_ADDR_MC_NODELOCAL(v6));
}

bool address_list_add(struct address_list *list, const char *text, uint16_t default_port,
                      struct error *error)
{
    struct address address;
    if (!address_parse(text, default_port, &address, error))
        return false;
    for (size_t i = 0; i < list->count; i++)
        if (address_equal(&list->items[i], &address))
            return error_set(error, "\"%s\" is given twice", text);
    list->items = alloc_append(list->items, list->count, sizeof address);
    list->items[list->count++] = address;
    return true;
}

/* The bits of octet `position` that a prefix of `bits` covers. */
static uint8_t octet_mask(unsigned bits, size_t position)
{
    if (bits <= 8 * position)
        return 0;
    return bits >= 8 * position + 8 ? 0xff : (uint8_t)(0xff00 >> (bits % 8));
}

bool prefix_parse(const char *text, struct prefix *out, struct error *error)
{
    char host[ADDRESS_TEXT_SIZE];
    const char *slash = strchrnul(text, '/');
    int span = (int)(slash - text);
    int brackets = span > 2 && text[0] == '[' && slash[-1] == ']';
    if (snprintf(host, sizeof host, "%.*s", span - 2 * brackets, text + brackets) >=
            (int)sizeof host ||
        !address_from_host(host, 0, &out->address))
        return error_set(error, "\"%s\" is not an address or a prefix such as 192.0.2.0/24", text);

    size_t length;
    const uint8_t *octets = address_octets(&out->address, &length);
    int64_t bits = 8 * (int64_t)length;
    if (*slash && !quantity_integer(slash + 1, 0, bits, &bits, error))
        return error_prefix(error, "the length of \"%s\"", text);
    out->bits = (unsigned)bits;
    snprintf(out->zone, sizeof out->zone, "%s", address_zone(host));
    for (size_t i = 0; i < length; i++)
        if (octets[i] & ~octet_mask(out->bits, i))
            return error_set(error,
                             "\"%s\" has bits set past its length; give the network's "
                             "address, or leave out the length for one host",
                             text);
    return true;
}

bool prefix_contains(const struct prefix *prefix, const struct address *address)
{
    size_t length;
    if (prefix->address.any.sa_family != address->any.sa_family)
        return false;
    const uint8_t *network = address_octets(&prefix->address, &length);
    const uint8_t *host = address_octets(address, &length);
    for (size_t i = 0; i < length; i++)
        if ((network[i] ^ host[i]) & octet_mask(prefix->bits, i))
            return false;
    return true;
}

bool prefix_list_add(struct prefix_list *list, const char *text, struct error *error)
{
    struct prefix prefix;
    if (!prefix_parse(text, &prefix, error))
        return false;
    list->items = alloc_append(list->items, list->count, sizeof prefix);
    list->items[list->count++] = prefix;
    return true;
}

bool prefix_list_allows(const struct prefix_list *list, const struct address *address)
{
    for (size_t i = 0; i < list->count; i++)
        if (prefix_contains(&list->items[i], address))
            return true;
    return list->count == 0 && address_is_loopback(address);
}
