/* IPv4 and IPv6 addresses with ports, and prefixes. Nothing here looks up a name. */
#ifndef BASE_ADDRESS_H
#define BASE_ADDRESS_H

#include <net/if.h>
#include <netinet/in.h>
#include <stdint.h>
#include <sys/socket.h>

#include "base/error.h"

#define ADDRESS_TEXT_SIZE 80
#define HOST_TEXT_SIZE 256

struct address {
    union {
        struct sockaddr_in6 v6; /* first and largest, so that {0} clears all */
        struct sockaddr_in v4;
        struct sockaddr any;
    };
};

struct prefix {
    struct address address;
    unsigned bits;
    char zone[IF_NAMESIZE]; /* as written after a %, or empty; prefix_contains ignores it */
};

/* A list that grows as a configuration is read. Its owner frees `items`. */
struct address_list {
    struct address *items;
    size_t count;
};

struct prefix_list {
    struct prefix *items;
    size_t count;
};

/* Splits HOST, HOST:PORT, [V6]:PORT or a bare IPv6 address. `port` stays if none is written. */
bool address_split(const char *text, char host[HOST_TEXT_SIZE], uint16_t *port,
                   struct error *error);

/* Reads a numeric address, with an optional %zone. False for anything else, such as a name. */
bool address_from_host(const char *host, uint16_t port, struct address *out);

/* The same, but the zone of a link-local address need not exist now: its scope id is then 0. */
bool address_from_host_in_any_zone(const char *host, struct address *out);

/* What follows the % of a host, or an empty text. A URL has none. */
const char *address_zone(const char *host);

/* Reads ADDR[:PORT]. "localhost" stands for 127.0.0.1. */
bool address_parse(const char *text, uint16_t default_port, struct address *out,
                   struct error *error);

/* Copies an IPv4 or IPv6 socket address. An IPv4-mapped address becomes IPv4, as it does in all
 * the functions above, so that it cannot slip past a list of prefixes. */
bool address_from_sockaddr(const struct sockaddr *from, struct address *out);

/* 192.0.2.1:151 or [::1]:151, and the same without a port. Both return `out`. */
char *address_format(const struct address *address, char out[ADDRESS_TEXT_SIZE]);
char *address_format_host(const struct address *address, char out[ADDRESS_TEXT_SIZE]);

/* The first, or the second where the port is 0. */
static inline char *address_format_peer(const struct address *address, char out[ADDRESS_TEXT_SIZE])
{
    return (address->v4.sin_port ? address_format : address_format_host)(address, out);
}

socklen_t address_length(const struct address *address);
uint16_t address_port(const struct address *address);
void address_set_port(struct address *address, uint16_t port);

/* The 4 or 16 octets of the host part. */
const uint8_t *address_octets(const struct address *address, size_t *length);

bool address_same_host(const struct address *a, const struct address *b);
bool address_equal(const struct address *a, const struct address *b);
bool address_is_multicast(const struct address *address);
bool address_is_loopback(const struct address *address);
bool address_is_unspecified(const struct address *address); /* 0.0.0.0 or :: */
bool address_needs_zone(const struct address *address);     /* IPv6, and local to one link */

/* Parses ADDR[:PORT] and appends it. An address that is already there is an error. */
bool address_list_add(struct address_list *list, const char *text, uint16_t default_port,
                      struct error *error);

/* Reads ADDR/BITS, or ADDR for one host. Bits set past the prefix are an error. */
bool prefix_parse(const char *text, struct prefix *out, struct error *error);
bool prefix_contains(const struct prefix *prefix, const struct address *address);
bool prefix_list_add(struct prefix_list *list, const char *text, struct error *error);

/* Whether a prefix of the list holds the address. An empty list allows loopback alone. */
bool prefix_list_allows(const struct prefix_list *list, const struct address *address);

#endif
