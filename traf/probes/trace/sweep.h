/* The run of a trace: one sweep after another, each with one probe under way at a time. trace.c
 * declares the type, walk.c chooses the TTLs, and by_datagram.c and by_tcp.c send and hear. */
#ifndef TRAF_PROBES_TRACE_SWEEP_H
#define TRAF_PROBES_TRACE_SWEEP_H

#include "traf/engine/datagram.h"
#include "traf/probes/trace/walk.h"

struct trace_counters {
    struct run_counters common;
    int64_t distance; /* in the latest sweep, or 0 */
};

enum sweep_stage {
    SWEEP_IDLE,
    SWEEP_HELD,     /* by a rate limit */
    SWEEP_AWAITING, /* the answer to `probe` */
    SWEEP_ANSWERED,
};

struct trace_run;

/* How probes travel. */
struct trace_means {
    /* Sends `probe` with a TTL, and sets its time. */
    enum run_fault (*send)(struct trace_run *self, uint8_t ttl, struct error *error);
    /* Takes in any answer that waits, and lets go of the probe. */
    void (*settle)(struct trace_run *self);
};

struct trace_run {
    struct datagram_run datagrams;
    const struct trace_means *means;
    struct event *timer;
    enum sweep_stage stage;
    uint32_t sweeps;
    uint32_t number;          /* of the sweep's packet */
    struct trace_step probe;  /* its TTL is 0 for the one that goes all the way */
    struct trace_step direct; /* what came of that one */
    int direct_cause;         /* of an ICMP error about it */
    uint8_t reply_ttl;
    uint32_t unanswered_sweeps; /* in a row */
    int64_t slowest;            /* of all answers */
    bool must_wait_in_full;     /* a late answer could be taken for the next probe's */
    struct walk walk;
    struct known_path paths[TRACE_FLOWS_MAX];

    /* For TCP: a connection, or from a raw socket a SYN. */
    int fd;
    struct event *writable;
    struct syn syn;
    bool syn_is_out;
    struct address source;
};

static inline struct trace_run *trace_of(struct run *run)
{
    return CONTAINER_OF(run, struct trace_run, datagrams.run);
}

extern const struct run_ops trace_datagram_ops, trace_tcp_ops;

/* Parts of both. */
void sweep_open(struct run *run, const struct trace_means *means);
void sweep_send(struct run *run, int64_t now);
int64_t sweep_linger(struct run *run, int64_t now);
void sweep_end_period(struct run *run, struct period *period, int64_t now);
void sweep_close(struct run *run);

/* For the errno of a send, or 0. */
enum run_fault sweep_fault_of(int cause, struct error *error);

/* The probe under way has reached the host, or has met an ICMP error. */
void sweep_hear_host(struct trace_run *self, int64_t at, uint8_t reply_ttl);
void sweep_hear_error(struct trace_run *self, const struct icmp_error *error);

#endif
