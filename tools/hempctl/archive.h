/* Asks an agent's history on disk, through archive.queries. */
#ifndef HEMPCTL_ARCHIVE_H
#define HEMPCTL_ARCHIVE_H

#include "tools/hempctl/time_range.h"

struct archive_query {
    const char *kind; /* a label of archive.queries.kind */
    uint32_t job;     /* 0 for a report, or where there is a name */
    struct time_range range;
    int64_t step;     /* in milliseconds */
    size_t limit;     /* 0 for all, however many answers that takes */
    const char *name; /* of a job that has been removed; else NULL */
};

/* Sets `job` or `name` from the call's first word. */
bool archive_job_given(struct task *task, struct archive_query *query);

/* Each hands over rows alone, with the leaves that `names` lists, or all for an empty text. The
 * second reads a job's periods in a range, or with none its last ones, from before a restart too.
 */
bool archive_stream(struct task *task, const struct archive_query *query, const char *names,
                    hemp_visit_fn *visit, void *context);
bool archive_stream_periods(struct task *task, const struct archive_query *query, const char *names,
                            hemp_visit_fn *visit, void *context);

/* Whether it asks for more than a job's last periods. */
bool archive_query_is_ranged(const struct archive_query *query);

#endif
