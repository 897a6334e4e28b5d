#include "tools/hempctl/time_range.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/quantity.h"

#define DIGITS "0123456789"
#define AGE_MAX_MS (INT64_C(86400000) * 366 * 50)

/* Returns what follows the time of day, or NULL. */
static const char *read_time_of_day(const char *text, struct tm *parts, int64_t *fraction_ms)
{
    const char *rest = strptime(text, "%H:%M", parts);
    if (rest && *rest == ':')
        rest = strptime(rest, ":%S", parts);
    if (rest && *rest == '.' && strspn(rest + 1, DIGITS) == 3) {
        *fraction_ms = strtol(rest + 1, NULL, 10);
        rest += strlen(".000");
    }
    return rest;
}

static bool read_date(const char *text, int64_t *time_ms)
{
    struct tm parts = {.tm_isdst = -1};
    struct tm zone = {0};
    int64_t fraction_ms = 0;
    const char *rest = strptime(text, "%Y-%m-%d", &parts);
    int day = parts.tm_mday;
    if (rest && (*rest == ' ' || *rest == 'T'))
        rest = read_time_of_day(rest + 1, &parts, &fraction_ms);
    bool has_zone = rest && *rest;
    if (has_zone)
        rest = *rest == 'Z' ? rest + 1 : strptime(rest, "%z", &zone);
    if (!rest || *rest)
        return false;
    int64_t seconds = has_zone ? timegm(&parts) - zone.tm_gmtoff : mktime(&parts);
    *time_ms = max_of(seconds * 1000 + fraction_ms, 1);
    return parts.tm_mday == day; /* 30 February has become a day of March */
}

/* A bare number is refused, since it could be in any unit. */
static bool read_age(const char *text, int64_t now_ms, int64_t *time_ms)
{
    int64_t age;
    if (!text[strspn(text, DIGITS ".")] ||
        !quantity_duration(text, SECOND, MILLISECOND, 0, AGE_MAX_MS, &age, &(struct error){""}))
        return false;
    *time_ms = max_of(now_ms - age, 1);
    return true;
}

static bool read_option(struct task *task, const char *name, int64_t now_ms, int64_t *time_ms)
{
    const char *text = call_option(task->call, name);
    *time_ms = 0;
    return !text || read_date(text, time_ms) || read_age(text, now_ms, time_ms) ||
           task_fail(task, HEMP_INVALID,
                     "--%s: \"%s\" is neither an age such as 90m or 7d, nor a time such as "
                     "'2026-01-02 15:04'",
                     name, text);
}

bool time_range_given(struct task *task, struct time_range *range)
{
    int64_t now_ms = clock_wall() / MILLISECOND;
    return read_option(task, "since", now_ms, &range->since) &&
           read_option(task, "until", now_ms, &range->until) &&
           (!range->until || range->since < range->until ||
            task_fail(task, HEMP_INVALID, "--since must be earlier than --until"));
}
