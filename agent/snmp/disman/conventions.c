#include "agent/snmp/disman/conventions.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "traf/engine/channel.h"

#define IPV4_SIZE 4
#define IPV6_SIZE 16
#define ZONE_SIZE 4
#define US_IN_MS 1000

void octets_set(struct octets *octets, const void *data, size_t length)
{
    octets->length = (uint8_t)min_of((int64_t)length, sizeof octets->data);
    memcpy(octets->data, data, octets->length);
}

bool inet_is_consistent(const struct inet_address *inet)
{
    size_t length = inet->address.length;
    return length == 0 || inet->type == INET_DNS ||
           (inet->type == INET_IPV4 && length == IPV4_SIZE) ||
           (inet->type == INET_IPV6 && length == IPV6_SIZE) ||
           (inet->type == INET_IPV6Z && length == IPV6_SIZE + ZONE_SIZE);
}

void inet_to_host(const struct inet_address *inet, struct tree_value *host)
{
    const uint8_t *data = inet->address.data;
    char text[ADDRESS_TEXT_SIZE];
    if (inet->type == INET_DNS || inet->address.length == 0) {
        tree_value_octets(host, data, inet->address.length);
        return;
    }
    inet_ntop(inet->type == INET_IPV4 ? AF_INET : AF_INET6, data, text, sizeof text);
    unsigned zone = inet->type == INET_IPV6Z ? (unsigned)load_be(data + IPV6_SIZE, ZONE_SIZE) : 0;
    if (zone)
        snprintf(text + strlen(text), sizeof text - strlen(text), "%%%u", zone);
    tree_value_text(host, text);
}

static enum inet_type type_of(const struct address *address)
{
    if (!address || !address->any.sa_family)
        return INET_UNKNOWN;
    return address->any.sa_family == AF_INET ? INET_IPV4 : INET_IPV6;
}

void inet_from_host(struct inet_address *inet, const char *host)
{
    struct address address;
    size_t length;
    if (!*host || !address_from_host_in_any_zone(host, &address)) {
        inet->type = *host ? INET_DNS : INET_UNKNOWN;
        octets_set(&inet->address, host, strlen(host));
        return;
    }
    const uint8_t *octets = address_octets(&address, &length);
    inet->type = type_of(&address);
    octets_set(&inet->address, octets, length);
    if (inet->type == INET_IPV6 && address.v6.sin6_scope_id) {
        inet->type = INET_IPV6Z;
        store_be(inet->address.data + IPV6_SIZE, ZONE_SIZE, address.v6.sin6_scope_id);
        inet->address.length += ZONE_SIZE;
    }
}

bool inet_read(const struct address *address, const struct tree_node *leaf,
               struct tree_value *value)
{
    size_t length = 0;
    if (leaf->type != TREE_OCTETS)
        return tree_value_number(value, type_of(address));
    const uint8_t *octets = type_of(address) ? address_octets(address, &length) : NULL;
    return tree_value_octets(value, octets, length);
}

bool date_and_time_read(int64_t wall, struct tree_value *value)
{
    static const uint8_t never[8];
    struct tm utc;
    if (!wall || !gmtime_r(&(time_t){wall / SECOND}, &utc))
        return tree_value_octets(value, never, sizeof never);
    int year = utc.tm_year + 1900;
    const int fields[] = {year >> 8,
                          year & UINT8_MAX,
                          utc.tm_mon + 1,
                          utc.tm_mday,
                          utc.tm_hour,
                          utc.tm_min,
                          utc.tm_sec,
                          (int)(wall % SECOND / (SECOND / 10)),
                          '+',
                          0,
                          0};
    uint8_t octets[COUNT_OF(fields)];
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        octets[i] = (uint8_t)fields[i];
    return tree_value_octets(value, octets, sizeof octets);
}

uint32_t rtt_in_ms(int64_t microseconds)
{
    return microseconds < 0 ? 0 : (uint32_t)max_of((microseconds + US_IN_MS - 1) / US_IN_MS, 1);
}

enum response_status response_status_of(const struct packet_outcome *packet)
{
    if (packet->fate == PACKET_ANSWERED)
        return RESPONSE_RECEIVED;
    switch (packet->cause) {
    case 0:
        return packet->fate == PACKET_LOST ? RESPONSE_TIMED_OUT : RESPONSE_NO_ROUTE;
    case ETIMEDOUT:
        return RESPONSE_TIMED_OUT;
    case ENETUNREACH:
    case EHOSTUNREACH:
    case EHOSTDOWN:
    case EINVAL: /* a blackhole route */
    case CAUSE_TTL_SPENT:
    case CAUSE_PROHIBITED:
        return RESPONSE_NO_ROUTE;
    case ENETDOWN:
    case ENODEV:
    case ENXIO:
        return RESPONSE_INTERFACE_INACTIVE;
    case EACCES: /* a broadcast address */
        return RESPONSE_INVALID_ADDRESS;
    case ENOBUFS:
        return RESPONSE_INTERNAL_ERROR;
    default:
        return RESPONSE_UNKNOWN;
    }
}

/* By way of the nearest microsecond, so that it agrees with the job's own figures. */
uint32_t response_time_of(const struct packet_outcome *packet)
{
    return packet->fate == PACKET_UNSENT
               ? 0
               : rtt_in_ms((packet->delay + MICROSECOND / 2) / MICROSECOND);
}
