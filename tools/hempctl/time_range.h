/* The options --since and --until. */
#ifndef HEMPCTL_TIME_RANGE_H
#define HEMPCTL_TIME_RANGE_H

#include "tools/hempctl/command.h"

#define TIME_RANGE_OPTIONS                                                                         \
    {"since", "TIME", "The start of the range.", 0}, {"until", "TIME", "Its end; default now.", 0}
#define TIME_RANGE_HELP                                                                            \
    "A TIME is an age such as 90m or 7d, or a local time such as 2026-01-02 or\n"                  \
    "'2026-01-02 15:04'. Z or an offset such as +01:00 may follow a time of day.\n"

/* In milliseconds since 1970; each is 0 where it was not given. */
struct time_range {
    int64_t since, until;
};

bool time_range_given(struct task *task, struct time_range *range);

#endif
