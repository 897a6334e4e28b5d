#include "base/clock.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timex.h>

#include "base/log.h"

static int64_t read_clock(clockid_t which)
{
    struct timespec time;
    clock_gettime(which, &time);
    return clock_from_timespec(time);
}

int64_t clock_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

int64_t clock_wall(void)
{
    return read_clock(CLOCK_REALTIME);
}

bool clock_is_synchronized(int64_t *error)
{
    static atomic_flag logged = ATOMIC_FLAG_INIT;
    struct timex state = {0};
    int result = adjtimex(&state);
    if (result < 0 && !atomic_flag_test_and_set(&logged))
        log_warning("the system call adjtimex is refused (%s), so STAMP gives no one-way delay; "
                    "under systemd, add \"SystemCallFilter=adjtimex clock_adjtime "
                    "clock_adjtime64\" to the unit",
                    strerror(errno));
    *error = state.esterror * MICROSECOND;
    return result >= 0 && result != TIME_ERROR;
}

char *clock_format_utc(int64_t time_ms, char out[CLOCK_UTC_SIZE])
{
    time_t seconds = time_ms / 1000;
    struct tm parts = {0};
    gmtime_r(&seconds, &parts);
    size_t length = strftime(out, CLOCK_UTC_SIZE, "%FT%T", &parts);
    snprintf(out + length, CLOCK_UTC_SIZE - length, ".%03dZ", (int)(time_ms % 1000));
    return out;
}

bool clock_parse_utc(const char *text, int64_t *time_ms)
{
    struct tm parts = {0};
    const char *fraction = strptime(text, "%Y-%m-%dT%H:%M:%S", &parts);
    if (!fraction)
        return false;
    bool has_ms = *fraction == '.' && strspn(fraction + 1, "0123456789") == 3;
    *time_ms = (int64_t)timegm(&parts) * 1000 + (has_ms ? strtol(fraction + 1, NULL, 10) : 0);
    return true;
}

int64_t clock_from_timespec(struct timespec time)
{
    return time.tv_sec * SECOND + time.tv_nsec;
}

struct timespec clock_timespec(int64_t span)
{
    if (span < 0)
        span = 0;
    return (struct timespec){.tv_sec = span / SECOND, .tv_nsec = span % SECOND};
}

struct timeval clock_timeval(int64_t span)
{
    int64_t micros = span <= 0 ? 0 : (span - 1) / MICROSECOND + 1;
    return (struct timeval){.tv_sec = micros / 1000000, .tv_usec = micros % 1000000};
}
