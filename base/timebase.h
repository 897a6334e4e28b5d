/* The kernel stamps packets by the wall clock, which can step. This turns such a stamp into an
 * instant of the monotonic clock. The two clocks differ by a constant between steps. */
#ifndef BASE_TIMEBASE_H
#define BASE_TIMEBASE_H

#include <stdint.h>
#include <sys/socket.h>

/* It starts as all zero. */
struct timebase {
    int64_t now;    /* at the latest reading */
    int64_t offset; /* the wall clock less the monotonic one */
    int64_t doubt;  /* by which that may be wrong */
    int64_t trusted_from;
};

/* Reads both clocks. Call it after receiving, and before converting. */
void timebase_update(struct timebase *timebase);

/* The same with given readings: the wall clock's between two of the monotonic clock. */
void timebase_enter(struct timebase *timebase, int64_t before, int64_t wall, int64_t after);

/* The instant of a stamp. For none (0), an impossible one, or any in the second after a step, this
 * is the time of the latest reading. */
int64_t timebase_instant(const struct timebase *timebase, int64_t stamp);

/* The same for the stamp among a message's control data. */
int64_t timebase_of_message(const struct timebase *timebase, struct msghdr *message);

#endif
