/* A thread that sends, and what its runs share. */
#ifndef TRAF_ENGINE_WORKER_H
#define TRAF_ENGINE_WORKER_H

#include <pthread.h>

#include "base/background.h"
#include "base/mailbox.h"
#include "base/wheel.h"
#include "traf/engine/channel.h"
#include "traf/engine/rate_limit.h"
#include "traf/engine/raw_tcp.h"
#include "traf/engine/targets.h"
#include "traf/engine/trust.h"

#define WORKER_SCRATCH_SIZE 262144U
#define WORKER_PACED_RUNS 128 /* past this, slow runs go to a crowd worker */
#define WORKER_BRISK_RATE 10  /* a run that is faster keeps a crowd worker's rests short */

enum worker_kind {
    WORKER_PACED, /* wakes for each packet, on time */
    WORKER_BULK,
    WORKER_CROWD,   /* rests between batches, so that slow runs share wake-ups and system calls */
    WORKER_SERVICE, /* for runs over TCP that keep apart, since a handshake can take milliseconds */
};

struct worker {
    /* Fixed once the thread runs. */
    enum worker_kind kind;
    pthread_t thread;
    struct mailbox *mailbox; /* its own; NULL until it is started */
    struct mailbox *control; /* the control thread's */
    struct rate_limit *packet_limit, *bit_limit;
    struct shared_targets *targets;
    struct trust *trust;
    int route_fd; /* for socket_options_find */

    /* Only the control thread uses these. */
    size_t run_count;
    bool stops_pending; /* it was asked to stop runs, and has not been waited for */

    /* Only the worker uses these. */
    struct event_base *loop;
    struct wheel *wheel; /* a crowd worker's timers */
    struct event *bell;  /* set while it has left reports that the control thread may not know of */
    struct timebase timebase;
    struct channel_pool *channels;
    struct raw_icmp raw[CHANNEL_FAMILIES];
    struct raw_tcp *raw_tcp[CHANNEL_FAMILIES]; /* a service worker has these instead, or NULL */
    struct ip_routes *routes;                  /* NULL until a run needs it */
    void *web_client;                          /* likewise; what its HTTP runs share */
    void (*free_web_client)(void *client);
    struct background *background; /* see worker_background */
    uint8_t *scratch;              /* any run may use it for the length of one call */
    double rate;                   /* packets a second, of the runs that are sending */
    int brisk_runs;
    bool quitting;
};

/* Starts the thread, once the first group and `raw` are filled in. `runs` gets the timers of its
 * wheel. */
bool worker_start(struct worker *worker, const struct wheel_owner *runs, struct error *error);

/* Mail for the control thread that can wait. A crowd worker wakes it once for many. */
void worker_report(struct worker *worker, mailbox_fn *function, void *argument);

/* For the worker: a thread for work that would hold up its packets, started when it is first asked
 * for. NULL where it cannot be. */
struct background *worker_background(struct worker *worker, struct error *error);

/* Ends the thread, if it was started. No run may be left. */
void worker_stop(struct worker *worker);

#endif
