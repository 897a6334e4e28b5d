/* One run of a job, on a worker thread: what all protocols share. A run works in turns. Each turn
 * counts what has timed out, sends what is due, publishes the counters and sets the timer. Anything
 * else that happens to a run only takes notes and asks for a turn. */
#ifndef TRAF_ENGINE_RUN_H
#define TRAF_ENGINE_RUN_H

#include <pthread.h>

#include "base/mailbox.h"
#include "traf/engine/channel.h"
#include "traf/engine/pacer.h"
#include "traf/engine/payload.h"
#include "traf/engine/rate_limit.h"
#include "traf/job/ien172_states.h"
#include "traf/stats/reply_tracker.h"

#define WORKER_SCRATCH_SIZE 262144U

struct engine;
struct run;

struct worker {
    struct engine *engine;
    struct rate_limit *cap;
    struct mailbox *mailbox;
    pthread_t thread;
    size_t run_count;   /* the control thread's */
    bool stops_pending; /* likewise: it was asked to stop runs, and not yet waited for */

    struct event_base *loop;
    struct timebase timebase;
    struct channel_pool *channels;
    uint8_t *scratch;
};

/* A protocol's part. Its state is a structure that starts with a struct run. */
struct run_ops {
    size_t size;
    /* Leads to run_begin or run_fail, now or later. */
    void (*open)(struct run *run);
    /* Sends as much as run_allowance gives. */
    void (*send)(struct run *run, int64_t now);
    /* Takes in the replies that are waiting, and then calls tracker_expire. */
    void (*expire)(struct run *run, int64_t now);
    /* Once all is sent and nothing is outstanding: when to ask again, or `now` to finish. */
    int64_t (*linger)(struct run *run, int64_t now);
    /* Optional: brings the counters up to date before it is published. */
    void (*review)(struct run *run, int64_t now);
    /* Frees what open made, whatever came of it. */
    void (*close)(struct run *run);
};

extern const struct run_ops datagram_run_ops, stream_run_ops, connect_run_ops;

enum run_phase {
    RUN_WAITING,
    RUN_OPENING,
    RUN_SENDING,
    RUN_DRAINING,
    RUN_OVER,
};

struct run_error {
    enum traf_code code;
    char *particulars;
};

struct run {
    /* Fixed before the worker gets it. */
    const struct run_ops *ops;
    struct worker *worker;
    struct job_settings settings;
    struct address peer;
    struct payload payload;
    int probe_fd;
    int64_t open_at;

    /* The control thread's. */
    void *owner;
    bool heard_finish, asked_to_stop;

    /* The worker writes these, and the control thread reads them; the errors once it is told. */
    struct counter_board board;
    struct histogram histogram;
    struct run_error trouble, failure;

    /* The worker's. */
    enum run_phase phase;
    bool completed; /* it is over, and was neither stopped nor failed */
    bool has_replies;
    struct event *timer;
    int64_t hold_until; /* a protocol sets this while it cannot send */
    struct run_counters counters;
    struct reply_tracker tracker;
    struct pacer pacer;
    struct rate_ticket ticket;
};

struct run *run_create(const struct job_settings *settings, uint64_t seed);
void run_free(struct run *run);

/* Whether it is unpaced, or so fast that it would spoil the timing of others. */
bool run_is_bulk(const struct run *run);

/* Mail for the worker: take a run on, and stop it if it is not over. */
void run_adopt(void *run);
void run_stop(void *run);

/* The rest is for the protocols. */

/* Starts the schedule. */
void run_begin(struct run *run);

/* Asks for a turn, which comes before the loop next waits. */
void run_wake(struct run *run);

/* How many packets may go now, up to `most`, by the schedule, the window and the cap. */
uint32_t run_allowance(struct run *run, uint32_t most, int64_t now);

/* Some packets of the allowance went at an instant, or one could not go. */
void run_count_sent(struct run *run, uint32_t packets, int64_t at);
void run_count_missed(struct run *run);

/* Enters a reply and its round trip. */
enum reply_kind run_count_reply(struct run *run, uint32_t number, int64_t at);

/* An error that ends the run, and one that does not. Only the first of each kind is kept. The
 * particulars read "ACTION PEER: CAUSE", as in "cannot connect to 192.0.2.1:7: No route to host".
 */
void run_fail(struct run *run, enum traf_code code, const char *action, const char *cause);
void run_trouble(struct run *run, enum traf_code code, const char *action, const char *cause);

#endif
