/* The first segment of a TCP connection, from a raw socket: for the probes of a trace.
 *
 * The kernel gives each TCP socket a random hash, and a Linux router behind a veth link chooses
 * among equal paths by that, and not by the ports. A raw socket has none. The agent holds these
 * only where it needs raw sockets for ICMP anyway. They hear nothing but answers to a SYN. */
#ifndef TRAF_ENGINE_RAW_TCP_H
#define TRAF_ENGINE_RAW_TCP_H

#include <event2/event.h>
#include <sys/queue.h>

#include "traf/engine/icmp_error.h"
#include "traf/engine/raw_icmp.h"

#define RAW_TCP_BUCKETS 256

/* A SYN that awaits its answer. The sender sets all but the link. Neither function may send or
 * forget.
 */
struct syn {
    LIST_ENTRY(syn) by_sequence;
    uint32_t sequence;
    uint16_t source_port, port;
    void (*answered)(struct syn *syn, int64_t at); /* the host has accepted or refused it */
    void (*reported)(struct syn *syn, const struct icmp_error *error);
};

struct raw_tcp {
    struct raw_icmp socket; /* packets get their options in the same way */
    struct timebase *timebase;
    struct event *readable; /* NULL while no SYN awaits an answer */
    size_t awaiting;
    LIST_HEAD(, syn) buckets[RAW_TCP_BUCKETS];
};

/* NULL where the agent may not. */
struct raw_tcp *raw_tcp_open(sa_family_t family);

/* Takes NULL. */
void raw_tcp_close(struct raw_tcp *raw);

/* `options` must have a source address. Returns 0 or an errno, and sets when it went. */
int raw_tcp_send(struct raw_tcp *raw, struct event_base *loop, struct timebase *timebase,
                 struct syn *syn, const struct socket_options *options, const struct address *peer,
                 int64_t *at);

/* For each SYN that was sent, answered or not. It first delivers the answers that wait. */
void raw_tcp_forget(struct raw_tcp *raw, struct syn *syn);

#endif
