/* The threads that send. One serves all runs at a modest pace, so that their timing is its only
 * work; unpaced and very fast runs go to the others. These functions are the control thread's. */
#ifndef TRAF_ENGINE_ENGINE_H
#define TRAF_ENGINE_ENGINE_H

#include "traf/engine/run.h"

/* What the engine tells a run's owner, from the control thread's loop. */
struct run_listener {
    /* The first error that the run goes on after, such as an ICMP report. */
    void (*troubled)(void *owner, const struct run_error *error);
    /* The run is over. The owner now calls engine_end. */
    void (*finished)(void *owner);
};

/* Starts the threads, or returns NULL. */
struct engine *engine_create(struct event_base *loop, const struct run_listener *listener,
                             struct error *error);

/* Every run must have been ended. Takes NULL. */
void engine_destroy(struct engine *engine);

/* Packets a second over all runs; 0 for no limit. */
void engine_limit(struct engine *engine, int64_t rate);

/* Begins a run after `delay`. It sends to `peer`, or to `fd` if that is not -1, which it closes. */
struct run *engine_start(struct engine *engine, const struct job_settings *settings,
                         const struct address *peer, int fd, int64_t delay, void *owner);

/* Asks a run to stop, and does not wait. Many runs that are all asked first cost one wait between
 * them. Each needs engine_end before the caller returns to the loop. */
void engine_ask_stop(struct run *run);

/* Stops a run if it is not over, and waits for that; its owner hears no more. The run's results are
 * then final, and can be read until the caller returns to the loop. */
void engine_end(struct run *run);

/* For a run's own thread: these pass its trouble and its end on to the owner. */
void engine_tell_trouble(struct run *run);
void engine_tell_finish(struct run *run);

#endif
