/* A thread that sends, and what its runs share. */
#ifndef TRAF_ENGINE_WORKER_H
#define TRAF_ENGINE_WORKER_H

#include <pthread.h>

#include "base/mailbox.h"
#include "traf/engine/channel.h"
#include "traf/engine/rate_limit.h"

#define WORKER_SCRATCH_SIZE 262144U

struct worker {
    /* Fixed once the thread runs. */
    pthread_t thread;
    struct mailbox *mailbox; /* its own */
    struct mailbox *control; /* the control thread's */
    struct rate_limit *packet_limit, *bit_limit;
    int route_fd; /* for socket_options_find */

    /* Only the control thread uses these. */
    size_t run_count;
    bool stops_pending; /* it was asked to stop runs, and has not been waited for */

    /* Only the worker uses these. */
    struct event_base *loop;
    struct timebase timebase;
    struct channel_pool *channels;
    uint8_t *scratch; /* any run may use it for the length of one call */
};

#endif
