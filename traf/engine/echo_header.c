#include "traf/engine/echo_header.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>

#include "base/checksum.h"

#define CHECKSUM_AT 2
#define SEQUENCE_AT 6
#define FIELD 2

static uint8_t type_of(sa_family_t family, bool is_reply)
{
    if (family == AF_INET)
        return is_reply ? ICMP_ECHOREPLY : ICMP_ECHO;
    return is_reply ? ICMP6_ECHO_REPLY : ICMP6_ECHO_REQUEST;
}

void echo_header_write(sa_family_t family, const struct echo_header *header, uint8_t *message,
                       size_t length)
{
    memset(message, 0, ECHO_HEADER_SIZE);
    message[0] = type_of(family, header->is_reply);
    store_be(message + ECHO_IDENTIFIER_AT, FIELD, header->identifier);
    store_be(message + SEQUENCE_AT, FIELD, header->sequence);
    if (family == AF_INET) /* ICMPv6's covers the addresses, and is left to the kernel */
        store_be(message + CHECKSUM_AT, FIELD, internet_checksum(message, length));
}

bool echo_header_read(sa_family_t family, const uint8_t **data, size_t *length,
                      struct echo_header *header)
{
    const uint8_t *message = *data;
    if (*length < ECHO_HEADER_SIZE)
        return false;
    *header = (struct echo_header){
        .is_reply = message[0] == type_of(family, true),
        .identifier = (uint16_t)load_be(message + ECHO_IDENTIFIER_AT, FIELD),
        .sequence = (uint16_t)load_be(message + SEQUENCE_AT, FIELD),
    };
    *data += ECHO_HEADER_SIZE;
    *length -= ECHO_HEADER_SIZE;
    return message[0] == type_of(family, header->is_reply);
}

bool echo_header_find(const uint8_t **data, size_t *length)
{
    size_t ip_size = *length ? 4U * (**data & 0xfU) : 0;
    if (ip_size < sizeof(struct ip) || ip_size > *length)
        return false;
    *data += ip_size;
    *length -= ip_size;
    return internet_checksum(*data, *length) == 0;
}
