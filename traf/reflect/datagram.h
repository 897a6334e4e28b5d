/* Receives datagrams and answers them in batches, on a socket from net_listen. */
#ifndef TRAF_REFLECT_DATAGRAM_H
#define TRAF_REFLECT_DATAGRAM_H

#include "base/net.h"

#define DATAGRAM_BATCH_MAX 32
#define DATAGRAM_ECN_BITS 2 /* of a traffic class, below its DSCP */

enum datagram_detail {
    DATAGRAM_CLASS = 1 << 0,   /* the DSCP, which the reply then has too */
    DATAGRAM_ARRIVAL = 1 << 1, /* the time and the TTL */
    DATAGRAM_JOINED = 1 << 2,  /* UDP_GRO: a run of datagrams from one peer may come as one */
};

struct datagram {
    uint8_t *payload; /* the caller sets these two; with no room, only the length is learnt */
    size_t room;

    size_t length;
    size_t segment; /* the length of each that was joined, but the last; else `length` */
    struct net_path path;
    int traffic_class; /* without its ECN bits */
    int ecn;
    int ttl;
    int64_t arrived; /* by the wall clock, or 0 */
};

struct datagram_total {
    size_t datagrams, octets;
};

/* Turns on the socket options for a set of details. Those that the kernel lacks stay off. */
void datagram_enable(int fd, int family, unsigned details);

/* Sets the TTL or hop limit of replies. */
void datagram_set_ttl(int fd, int family, int ttl);

/* Fills up to `most` of the batch, and returns how many. */
size_t datagram_receive(int fd, struct datagram *batch, size_t most);

/* Sends each back where it came from, and returns what the kernel took. */
struct datagram_total datagram_reply(int fd, struct datagram *const *replies, size_t count);

/* How many datagrams it holds: more than one with UDP_GRO. */
static inline size_t datagram_count(const struct datagram *datagram)
{
    return datagram->length ? (datagram->length - 1) / datagram->segment + 1 : 1;
}

#endif
