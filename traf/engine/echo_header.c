#include "traf/engine/echo_header.h"

#include <netinet/icmp6.h>
#include <netinet/ip.h>
#include <netinet/ip_icmp.h>

#include "base/bytes.h"

#define CHECKSUM_AT 2
#define SEQUENCE_AT 6
#define FIELD 2

/* RFC 1071. It is 0 over a message that holds its own. */
static uint16_t checksum(const uint8_t *message, size_t length)
{
    uint32_t sum = length % FIELD ? (uint32_t)message[length - 1] << 8 : 0;
    for (size_t at = 0; at + 1 < length; at += FIELD)
        sum += (uint32_t)load_be(message + at, FIELD);
    sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t)~(sum + (sum >> 16));
}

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
        store_be(message + CHECKSUM_AT, FIELD, checksum(message, length));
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
    return checksum(*data, *length) == 0;
}
