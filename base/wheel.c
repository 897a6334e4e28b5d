#include "base/wheel.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/loop.h"

/* A slot holds the timers of one tick of about a millisecond, and those a whole lap later. */
#define TICK_BITS 20
#define SLOTS 4096
#define BATCHES_A_TURN 4
#define LOOK_AHEAD 1024 /* timers of later laps that the search for the next deadline passes */

struct wheel {
    struct wheel_owner owner;
    struct event *alarm;
    int64_t alarm_at;
    int64_t now; /* timers up to here are in `due` */
    struct wheel_timer due;
    struct wheel_timer slots[SLOTS];
};

static struct wheel_timer *slot_of(struct wheel *wheel, int64_t tick)
{
    return &wheel->slots[tick % SLOTS];
}

static void take_out(struct wheel_timer *timer)
{
    timer->previous->next = timer->next;
    timer->next->previous = timer->previous;
    timer->next = NULL;
}

static void append(struct wheel_timer *ring, struct wheel_timer *timer)
{
    timer->next = ring;
    timer->previous = ring->previous;
    ring->previous->next = timer;
    ring->previous = timer;
}

static void set_alarm(struct wheel *wheel, int64_t at)
{
    wheel->alarm_at = at;
    loop_timer_at(wheel->alarm, at);
}

void wheel_set(struct wheel *wheel, struct wheel_timer *timer, int64_t deadline)
{
    bool is_due = deadline <= wheel->now;
    if (timer->next && (timer->deadline == deadline || (is_due && timer->deadline <= wheel->now)))
        return;
    if (timer->next)
        take_out(timer);
    if (deadline == CLOCK_NEVER)
        return;
    timer->deadline = deadline;
    append(is_due ? &wheel->due : slot_of(wheel, deadline >> TICK_BITS), timer);
    if (deadline < wheel->alarm_at)
        set_alarm(wheel, deadline);
}

static void advance(struct wheel *wheel, int64_t now)
{
    int64_t last = now >> TICK_BITS;
    for (int64_t tick = max_of(wheel->now >> TICK_BITS, last - SLOTS + 1); tick <= last; tick++) {
        struct wheel_timer *slot = slot_of(wheel, tick);
        for (struct wheel_timer *timer = slot->next, *next; timer != slot; timer = next) {
            next = timer->next;
            if (timer->deadline <= now) {
                take_out(timer);
                append(&wheel->due, timer);
            }
        }
    }
    wheel->now = now;
}

/* The next deadline, or an instant before it. */
static int64_t next_alarm(struct wheel *wheel)
{
    int64_t first = wheel->now >> TICK_BITS;
    int64_t earliest = CLOCK_NEVER;
    size_t seen = 0;
    for (int64_t tick = first; tick < first + SLOTS; tick++) {
        const struct wheel_timer *slot = slot_of(wheel, tick);
        int64_t tick_end = (tick + 1) << TICK_BITS;
        for (const struct wheel_timer *timer = slot->next; timer != slot; timer = timer->next) {
            earliest = min_of(earliest, timer->deadline);
            seen++;
        }
        if (earliest < tick_end || seen > LOOK_AHEAD)
            return min_of(earliest, tick_end);
    }
    return earliest;
}

bool wheel_is_behind(const struct wheel *wheel)
{
    return wheel->due.next != &wheel->due;
}

bool wheel_turn(struct wheel *wheel)
{
    wheel->alarm_at = 0; /* so that wheel_set leaves the alarm alone */
    advance(wheel, clock_now());
    for (int batch = 0; batch < BATCHES_A_TURN && wheel_is_behind(wheel); batch++) {
        for (int i = 0; i < WHEEL_BATCH && wheel_is_behind(wheel); i++) {
            struct wheel_timer *timer = wheel->due.next;
            take_out(timer);
            if (wheel->owner.foresee && wheel_is_behind(wheel))
                wheel->owner.foresee(wheel->due.next);
            wheel->owner.fire(timer);
        }
        if (wheel->owner.after_batch)
            wheel->owner.after_batch(wheel->owner.context);
    }
    set_alarm(wheel, wheel_is_behind(wheel) ? 0 : next_alarm(wheel));
    return wheel_is_behind(wheel);
}

static void on_alarm(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    wheel_turn(context);
}

struct wheel *wheel_create(struct event_base *loop, const struct wheel_owner *owner)
{
    struct wheel *wheel = alloc_zero(1, sizeof *wheel);
    wheel->owner = *owner;
    wheel->alarm = evtimer_new(loop, on_alarm, wheel);
    wheel->alarm_at = CLOCK_NEVER;
    wheel->now = clock_now();
    wheel->due.next = wheel->due.previous = &wheel->due;
    for (struct wheel_timer *slot = wheel->slots; slot < wheel->slots + SLOTS; slot++)
        slot->next = slot->previous = slot;
    return wheel;
}

void wheel_destroy(struct wheel *wheel)
{
    if (wheel)
        event_free(wheel->alarm);
    free(wheel);
}
