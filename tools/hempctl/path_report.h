/* The hops and the flows of a job, as tables or as JSON arrays. */
#ifndef HEMPCTL_PATH_REPORT_H
#define HEMPCTL_PATH_REPORT_H

#include "tools/hempctl/command.h"

/* Which of them a job may have. */
struct path_tables {
    uint32_t id;
    bool hops, flows;
    bool is_evidence; /* the hops are from when it last went down */
};

struct path_tables path_tables_of(const struct hemp_item *job);

/* Prints the hops. `json_key` is that of the array, where that is in an object. */
bool path_report_hops(struct task *task, const struct path_tables *tables, const char *json_key);

/* Prints those that it has, to follow a job's report. It asks the agent, so earlier replies are
 * gone.
 */
bool path_report(struct task *task, const struct path_tables *tables);

#endif
