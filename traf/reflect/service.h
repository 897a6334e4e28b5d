/* One far-end service: a `listen` or `reflect` line of the configuration, and a row of
 * system.reflectors. The control thread opens and closes it; in between it belongs to the
 * reflectors' thread, which alone writes its counters. */
#ifndef TRAF_REFLECT_SERVICE_H
#define TRAF_REFLECT_SERVICE_H

#include <event2/event.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "base/address.h"
#include "base/throttle.h"
#include "traf/reflect/datagram.h"
#include "tree/rows.h"

enum service_kind {
    SERVICE_ECHO = 1,
    SERVICE_SINK,
    SERVICE_STAMP,
    SERVICE_RAW,
};

#define REFLECT_BATCH DATAGRAM_BATCH_MAX
#define REFLECT_PACKET_MAX 65536

/* What the services share. */
struct reflectors {
    struct event_base *loop;
    struct tree_rows services;
    atomic_bool stateless, requires_key, denies_class; /* STAMP's settings */
    uint8_t *space;               /* REFLECT_BATCH packets; nothing stays in it between callbacks */
    TAILQ_HEAD(, stream) streams; /* TCP connections, the longest idle first */
    size_t stream_count;
    struct throttle log_limit;
    struct mnl_socket *netlink; /* for next_hop.h */
};

struct service {
    struct tree_link link;
    struct reflectors *reflectors;
    uint32_t id;
    enum service_kind kind;
    struct address address;
    char place[ADDRESS_TEXT_SIZE]; /* that address as text, or the name of a device */

    struct udp_service *udp;
    struct listener *tcp;
    struct tun_service *tun;

    atomic_uint_least64_t received, replied, ignored, dropped, loops, auth_failures;
    atomic_uint_least64_t octets_received, octets_sent;
    atomic_uint_least64_t connections, connections_open, connections_shed;
};

/* Adds to a counter that has one writer, without the cost of a locked instruction. */
static inline void service_count(atomic_uint_least64_t *counter, int64_t more)
{
    uint64_t count = atomic_load_explicit(counter, memory_order_relaxed);
    atomic_store_explicit(counter, count + more, memory_order_relaxed);
}

/* A getter for the TREE_FIELD of such a counter. */
bool service_get_counter(const void *row, const struct tree_node *leaf, struct tree_value *value);

/* Counts and logs a loop that the guard has proved. */
void service_report_loop(struct service *service, const struct address *peer);

/* system.reflectors. Its context is the struct reflectors. */
extern struct tree_node reflectors_node;

/* An empty set of services. */
struct tree_rows service_rows(void);

#endif
