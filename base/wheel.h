/* Very many timers behind one of libevent's. Each takes 24 octets, setting one takes constant time,
 * and only so many fire in a turn of the loop, so that sockets are served in between. */
#ifndef BASE_WHEEL_H
#define BASE_WHEEL_H

#include <event2/event.h>
#include <stdbool.h>
#include <stdint.h>

/* All zero is a timer that is not set. */
struct wheel_timer {
    struct wheel_timer *next, *previous;
    int64_t deadline;
};

struct wheel_owner {
    void (*fire)(struct wheel_timer *timer);
    void (*foresee)(const struct wheel_timer *timer); /* optional; it is likely to fire next */
    void (*after_batch)(void *context); /* optional; it follows at most WHEEL_BATCH firings */
    void *context;
};

#define WHEEL_BATCH 64

struct wheel *wheel_create(struct event_base *loop, const struct wheel_owner *owner);

/* Takes NULL. */
void wheel_destroy(struct wheel *wheel);

/* Sets a timer for an instant of clock_now(). CLOCK_NEVER stops it. Timers that are set for the
 * past fire in the order in which they were set. */
void wheel_set(struct wheel *wheel, struct wheel_timer *timer, int64_t deadline);

/* Whether a timer waits that was due at the last turn, or was set for the past. */
bool wheel_is_behind(const struct wheel *wheel);

/* Fires what is due, as the loop does by itself. Returns whether some had to wait. */
bool wheel_turn(struct wheel *wheel);

#endif
