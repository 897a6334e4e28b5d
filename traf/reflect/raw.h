/* The raw echo of IEN 172 section 5: an IP packet goes back with its addresses and ports swapped.
 * No checksum changes by that. The TTL stays too, so a packet cannot circle between two of these.
 */
#ifndef TRAF_REFLECT_RAW_H
#define TRAF_REFLECT_RAW_H

#include "base/address.h"

/* A view of a TCP or UDP packet, over IPv4 or IPv6. */
struct raw_packet {
    struct address source, destination;
    uint8_t *addresses; /* source, then destination */
    size_t address_size;
    uint8_t *ports;         /* NULL in a fragment after the first */
    const uint8_t *payload; /* of UDP alone, else NULL */
    size_t payload_length;
};

/* False for another protocol, a damaged header, or an address that is not one host's. */
bool raw_parse(uint8_t *octets, size_t length, struct raw_packet *packet);

void raw_swap(const struct raw_packet *packet);

/* Changes the source port of a UDP packet, and its checksum to match. */
void raw_set_source_port(const struct raw_packet *packet, uint16_t port);

#endif
