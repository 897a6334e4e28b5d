/* The textual conventions that the two MIBs of RFC 4560 use. */
#ifndef AGENT_SNMP_DISMAN_CONVENTIONS_H
#define AGENT_SNMP_DISMAN_CONVENTIONS_H

#include "traf/engine/packet_log.h"
#include "tree/node.h"

/* InetAddressType of RFC 4001, as far as it is supported. */
enum inet_type {
    INET_UNKNOWN = 0,
    INET_IPV4 = 1,
    INET_IPV6 = 2,
    INET_IPV6Z = 4,
    INET_DNS = 16,
};

/* OperationResponseStatus. */
enum response_status {
    RESPONSE_RECEIVED = 1,
    RESPONSE_UNKNOWN = 2,
    RESPONSE_INTERNAL_ERROR = 3,
    RESPONSE_TIMED_OUT = 4,
    RESPONSE_NO_ROUTE = 6,
    RESPONSE_INTERFACE_INACTIVE = 7,
    RESPONSE_LIMIT_REACHED = 9,
    RESPONSE_UNRESOLVED = 10,
    RESPONSE_INVALID_ADDRESS = 11,
};

struct octets {
    uint8_t length;
    uint8_t data[TREE_OCTETS_MAX];
};

struct inet_address {
    uint8_t type; /* enum inet_type */
    struct octets address;
};

void octets_set(struct octets *octets, const void *data, size_t length);

/* Whether the address is empty, or has a length that its type allows. */
bool inet_is_consistent(const struct inet_address *inet);

/* To and from the text of a job's host. Any text that is no IP address counts as a name. */
void inet_to_host(const struct inet_address *inet, struct tree_value *host);
void inet_from_host(struct inet_address *inet, const char *host);

/* An InetAddressType or an InetAddress, as the leaf's type asks. NULL is no address. */
bool inet_read(const struct address *address, const struct tree_node *leaf,
               struct tree_value *value);

/* Nanoseconds since 1970 as a DateAndTime in UTC. 0 gives the 8 zero octets that stand for never.
 */
bool date_and_time_read(int64_t wall, struct tree_value *value);

/* A round trip in whole milliseconds. It is rounded up and is at least 1, since 0 means that no
 * reply came. NOT_MEASURED gives 0. */
uint32_t rtt_in_ms(int64_t microseconds);

/* What a probe's outcome is called, and how many milliseconds it took. */
enum response_status response_status_of(const struct packet_outcome *packet);
uint32_t response_time_of(const struct packet_outcome *packet);

#endif
