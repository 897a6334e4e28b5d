/* The event loop as every program sets it up, and threads that run beside it. */
#ifndef BASE_LOOP_H
#define BASE_LOOP_H

#include <event2/event.h>
#include <pthread.h>
#include <stdint.h>

#include "base/error.h"

/* A loop with precise timers, or NULL. It has no locks: other threads reach it by a mailbox. */
struct event_base *loop_create(struct error *error);

/* Sets a timer for an instant of clock_now(). CLOCK_NEVER stops it. */
void loop_timer_at(struct event *timer, int64_t deadline);

/* Has a struct event's function called soon. It has the form of a callback with a context. */
void loop_fire(void *event);

/* Starts a thread that takes no signals. `name` has at most 15 characters. */
bool loop_thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument,
                       struct error *error);

#endif
