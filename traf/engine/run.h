/* One run of a job, on a worker thread: the part that all probe types share. A run works in turns.
 * Each turn counts what has timed out, sends what is due, publishes the counters and sets the
 * timer. A socket callback only updates the run's state and calls run_wake. */
#ifndef TRAF_ENGINE_RUN_H
#define TRAF_ENGINE_RUN_H

#include "traf/engine/bursts.h"
#include "traf/engine/flows.h"
#include "traf/engine/pacer.h"
#include "traf/engine/payload.h"
#include "traf/engine/reports.h"
#include "traf/stats/published.h"
#include "traf/stats/reply_tracker.h"
#include "traf/stats/run_results.h"

/* Packets a second, up to which a run may share a socket or a wake-up. */
#define RUN_SLOW_RATE 100

struct run;

/* A probe type's part of a run. */
struct run_ops {
    size_t size;          /* of its state, a structure that starts with a struct run */
    size_t counters_size; /* of its counters, which start with a struct run_counters */
    bool may_crowd;       /* the kernel stamps its replies, so they can wait to be read */
    bool keeps_apart;     /* its send times hardly matter, and its work must not move others' */
    bool connects;        /* each packet is a TCP connection, of which a flow has one at a time */
    bool has_fixed_ports; /* even with no sourcePort, each run of a job has the same flows */
    /* Leads to run_begin or run_fail, now or later. */
    void (*open)(struct run *run);
    /* Sends as much as run_allowance gives. */
    void (*send)(struct run *run, int64_t now);
    /* Takes in the replies that are waiting, and then calls tracker_expire. */
    void (*expire)(struct run *run, int64_t now);
    /* Optional: once all is sent and nothing is outstanding, when to ask again, or `now` to finish.
     */
    int64_t (*linger)(struct run *run, int64_t now);
    /* Optional: brings the counters up to date before they are published. */
    void (*review)(struct run *run, int64_t now);
    /* Optional: completes the type's own counters of a period, before it is judged. */
    void (*end_period)(struct run *run, struct period *period, int64_t now);
    /* Optional: the run's interface was made anew, and `options` and `peer` have its new index. */
    void (*moved)(struct run *run);
    /* Frees what open made, whatever came of it. */
    void (*close)(struct run *run);
};

enum run_phase {
    RUN_WAITING,
    RUN_OPENING,
    RUN_SENDING,
    RUN_DRAINING,
    RUN_OVER,
};

/* How hard a run tries. All zero suits a user who waits for the outcome. */
struct run_manner {
    /* It listens until then at most for replies that are slower than the timeout. */
    int64_t listen_until;
    bool listens_if_silent; /* and past then, if no reply has come at all */
    bool repeats;           /* a refusal of the first connection need not end it */
};

/* All that is needed to start a run. */
struct run_request {
    const struct run_ops *ops;
    const struct run_settings *settings; /* they must stay as they are until engine_end */
    void *own_settings;                  /* the probe type's, or NULL; the run frees them */
    struct packet_log *log;              /* or NULL; likewise */
    unsigned measures;                   /* enum measures */
    struct run_manner manner;
    struct address peer;
    int carrier_fd;      /* in place of a peer, or -1; the run closes it */
    int64_t delay;       /* before it opens */
    size_t started_jobs; /* of the whole agent */
    uint32_t identity;   /* the same for each run of a job */
    const struct run_listener *listener;
    void *owner;
};

/* What kept the last packet from going, if the agent itself did. */
enum run_hold {
    HOLD_NONE,
    HOLD_RATE_LIMIT,
    HOLD_BUFFER,
};

enum run_ticket {
    TICKET_PACKETS,
    TICKET_BITS,
    RUN_TICKETS,
};

/* There may be a million, so members are in an order that leaves no gaps. */
struct run {
    /* Fixed before the worker gets it. */
    const struct run_ops *ops;
    struct worker *worker;
    const struct run_settings *settings;
    void *own_settings;
    struct run_manner manner;
    struct payload payload; /* a probe that makes its own packets sets their size, for the caps */
    int carrier_fd;
    uint8_t measures;
    bool has_replies;

    /* Only the control thread uses these. */
    bool heard_finish, asked_to_stop;

    struct addressee addressee;

    /* The worker writes these, and the control thread reads them. */
    struct published published; /* a copy of `counters` */
    struct histogram histogram;

    /* The worker's, until the run is over and the control thread may read them. */
    struct run_counters *counters;
    struct run_error trouble, failure;

    /* Only the worker uses these. */
    struct event *timer;     /* NULL on a crowd worker */
    struct wheel_timer turn; /* in its place; at first, the deadline says when to open */
    struct address peer;
    struct socket_options options;
    uint8_t phase;       /* enum run_phase */
    uint8_t held_by;     /* enum run_hold */
    bool completed;      /* it is over, and was neither stopped nor failed */
    bool expiry_waits;   /* a probe sets this while it cannot tell whether replies have come */
    bool loss_explained; /* a probe sets this if the network said why: no reply is merely slow */
    int64_t located_at;  /* when the interface's index was last looked up; 0 if it cannot change */
    int64_t refused_at;  /* when this host last would not send a packet */
    int64_t hold_until;  /* a probe sets this while it cannot send */
    int64_t last_sent_at, last_late_at;
    struct reply_tracker tracker;
    struct packet_log *log; /* or NULL */
    struct periods periods;
    struct pacer pacer;
    struct flows *flows; /* NULL where it has one flow, from any port */
    struct bursts *bursts;
    struct rate_ticket *tickets; /* by enum run_ticket; NULL until it has met a limit */
    uint32_t admitted;  /* packets that have passed the packet limit, and wait for the bit limit */
    uint32_t allowance; /* packets that it may still send, of those that run_allowance gave */
};

/* The run frees itself, after it has told the control thread that it is over. */
struct run *run_create(const struct run_request *request, uint64_t seed);

/* Whether it is unpaced, or so fast that it would spoil the timing of others. */
bool run_is_bulk(const struct run *run);

/* Mail for the worker: take a run on, end its sending, and stop it if it is not over. */
void run_adopt(void *run);
void run_wind_down(void *run);
void run_stop(void *run);

/* For a crowd worker's wheel. */
extern const struct wheel_owner run_timers;

/* The rest is for probes. */

/* Starts the schedule. */
void run_begin(struct run *run);

/* Asks for a turn, which comes before the loop next waits. */
void run_wake(struct run *run);

/* How many packets the schedule has for now, and how many more may be outstanding. */
int64_t run_due(struct run *run, int64_t now);
int64_t run_room(const struct run *run);

/* For how long past the timeout a late reply is worth waiting for. */
int64_t run_late_wait(const struct run *run);

/* An error that ends the run, and one that does not. Only the first failure is kept, and the first
 * trouble of each period. The particulars read "ACTION PEER: CAUSE", as in "cannot connect to
 * 192.0.2.1:7: No route to host".
 */
void run_fail(struct run *run, enum run_fault fault, const char *action, const char *cause);
void run_trouble(struct run *run, enum run_fault fault, const char *action, const char *cause);

#endif
