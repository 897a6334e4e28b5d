/* Time. Instants and spans are int64_t nanoseconds unless a name says otherwise. */
#ifndef BASE_CLOCK_H
#define BASE_CLOCK_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/time.h>
#include <time.h>

#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)
#define CLOCK_NEVER INT64_MAX

/* The monotonic clock. */
int64_t clock_now(void);

/* Nanoseconds since 1970. This clock can step. */
int64_t clock_wall(void);

/* Whether the kernel holds the wall clock to be synchronized, and if so its estimate of the error.
 * Where the kernel refuses to tell, that is logged once. */
bool clock_is_synchronized(int64_t *error);

int64_t clock_from_timespec(struct timespec time);

/* A negative span becomes zero. A timeval is rounded up, so that a timer never fires early. */
struct timespec clock_timespec(int64_t span);
struct timeval clock_timeval(int64_t span);

#endif
