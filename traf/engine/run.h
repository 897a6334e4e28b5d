/* One run of a job, on a worker thread: the part that all probe types share. A run works in turns.
 * Each turn counts what has timed out, sends what is due, publishes the counters and sets the
 * timer. A socket callback only updates the run's state and calls run_wake. */
#ifndef TRAF_ENGINE_RUN_H
#define TRAF_ENGINE_RUN_H

#include "traf/engine/pacer.h"
#include "traf/engine/worker.h"
#include "traf/stats/reply_tracker.h"
#include "traf/stats/seqlock.h"

struct run;

/* A probe type's part of a run. */
struct run_ops {
    size_t size;          /* of its state, a structure that starts with a struct run */
    size_t counters_size; /* of its counters, which start with a struct run_counters */
    /* Leads to run_begin or run_fail, now or later. */
    void (*open)(struct run *run);
    /* Sends as much as run_allowance gives. */
    void (*send)(struct run *run, int64_t now);
    /* Takes in the replies that are waiting, and then calls tracker_expire. */
    void (*expire)(struct run *run, int64_t now);
    /* Once all is sent and nothing is outstanding: when to ask again, or `now` to finish. */
    int64_t (*linger)(struct run *run, int64_t now);
    /* Optional: brings the counters up to date before they are published. */
    void (*review)(struct run *run, int64_t now);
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

struct run_error {
    enum run_fault fault;
    char *particulars;
};

/* What a run tells its owner, on the control thread. */
struct run_listener {
    /* The first error that the run goes on after, such as an ICMP report. */
    void (*troubled)(void *owner, const struct run_error *error);
    /* The run is over. The owner now calls engine_end. */
    void (*finished)(void *owner);
};

/* All that is needed to start a run. */
struct run_request {
    const struct run_ops *ops;
    const struct run_settings *settings;
    void *own_settings; /* the probe type's, or NULL; the run frees them */
    bool has_replies;
    struct address peer;
    int carrier_fd; /* in place of a peer, or -1; the run closes it */
    int64_t delay;  /* before it opens */
    const struct run_listener *listener;
    void *owner;
};

struct run {
    /* Fixed before the worker gets it. */
    const struct run_ops *ops;
    struct worker *worker;
    struct run_settings settings;
    void *own_settings;
    bool has_replies;
    struct address peer;
    struct payload payload;
    int carrier_fd;
    int64_t open_at;

    /* Only the control thread uses these. */
    const struct run_listener *listener;
    void *owner; /* NULL once it wants to hear no more */
    bool heard_finish, asked_to_stop;

    /* The worker writes these and the control thread reads them, the errors only once told. */
    struct seqlock *published; /* a copy of `counters` */
    struct histogram histogram;
    struct run_error trouble, failure;

    /* Only the worker uses these. */
    enum run_phase phase;
    bool completed; /* it is over, and was neither stopped nor failed */
    struct event *timer;
    int64_t hold_until; /* a probe sets this while it cannot send */
    struct run_counters *counters;
    struct reply_tracker tracker;
    struct pacer pacer;
    struct rate_ticket ticket;
    uint32_t allowance; /* packets that it may still send, of those that run_allowance gave */
};

/* The run frees itself, after it has told the control thread that it is over. */
struct run *run_create(const struct run_request *request, uint64_t seed);

/* Whether it is unpaced, or so fast that it would spoil the timing of others. */
bool run_is_bulk(const struct run *run);

/* Mail for the worker: take a run on, and stop it if it is not over. */
void run_adopt(void *run);
void run_stop(void *run);

/* The rest is for probes. */

/* Starts the schedule. */
void run_begin(struct run *run);

/* Asks for a turn, which comes before the loop next waits. */
void run_wake(struct run *run);

/* How many packets may go now, up to `most`, by the schedule, the window and the rate limit.
 * A probe must send no more. */
uint32_t run_allowance(struct run *run, uint32_t most, int64_t now);

/* Begins a TCP connection to the run's peer. On failure `fd` is -1, and `error` has the cause. */
enum run_fault run_connect(struct run *run, int *fd, struct error *error);

/* Some packets of the allowance went at an instant, or one could not go. */
void run_count_sent(struct run *run, uint32_t packets, int64_t at);
void run_count_missed(struct run *run);

/* Enters a reply and its round trip. */
enum reply_kind run_count_reply(struct run *run, uint32_t number, int64_t at);

/* An error that ends the run, and one that does not. Only the first of each kind is kept. The
 * particulars read "ACTION PEER: CAUSE", as in "cannot connect to 192.0.2.1:7: No route to host".
 */
void run_fail(struct run *run, enum run_fault fault, const char *action, const char *cause);
void run_trouble(struct run *run, enum run_fault fault, const char *action, const char *cause);

#endif
