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
#define CLOCK_LAST_MS (INT64_MAX / MILLISECOND) /* the latest time that fits in nanoseconds */

/* The monotonic clock. */
int64_t clock_now(void);

/* Nanoseconds since 1970. This clock can step. */
int64_t clock_wall(void);

/* Whether the kernel holds the wall clock to be synchronized, and if so its estimate of the error.
 * Where the kernel refuses to tell, that is logged once. */
bool clock_is_synchronized(int64_t *error);

/* Milliseconds since 1970 in the form 2026-01-02T03:04:05.678Z, and back. The first returns `out`.
 */
#define CLOCK_UTC_SIZE 48
char *clock_format_utc(int64_t time_ms, char out[CLOCK_UTC_SIZE]);
bool clock_parse_utc(const char *text, int64_t *time_ms);

int64_t clock_from_timespec(struct timespec time);

/* A negative span becomes zero. A timeval is rounded up, so that a timer never fires early. */
struct timespec clock_timespec(int64_t span);
struct timeval clock_timeval(int64_t span);

#endif
