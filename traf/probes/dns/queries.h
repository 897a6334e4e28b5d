/* The run of a DNS job: what by_udp.c and by_tcp.c share. */
#ifndef TRAF_PROBES_DNS_QUERIES_H
#define TRAF_PROBES_DNS_QUERIES_H

#include "traf/engine/datagram.h"
#include "traf/probes/dns/message.h"
#include "tree/node.h"

enum dns_transport {
    TRANSPORT_UDP = 1,
    TRANSPORT_TCP,
};

struct dns_settings {
    enum dns_type record;
    enum dns_transport transport;
    char query[TREE_OCTETS_MAX + 1], expect[TREE_OCTETS_MAX + 1];
};

struct dns_counters {
    struct run_counters common;
    int64_t wrong_answers, retransmissions;
    uint16_t code, records; /* of the latest answer */
    bool was_answered, by_tcp;
};

struct dns_run {
    struct datagram_run datagrams;
    LIST_HEAD(, exchange) exchanges; /* over TCP */
    struct dns_query query;
};

static inline struct dns_run *dns_run_of(struct run *run)
{
    return CONTAINER_OF(run, struct dns_run, datagrams.run);
}

extern const struct run_ops dns_udp_ops, dns_tcp_ops;
extern const struct tree_label dns_code_labels[];

void queries_open(struct run *run);

/* Writes a packet's query, and returns its size. */
uint32_t queries_write(struct run *run, uint32_t number, uint8_t *out);

/* Counts a message from the server. False if it answers none of the run's queries. */
bool queries_count_reply(struct run *run, const uint8_t *message, size_t length, int64_t at);

#endif
