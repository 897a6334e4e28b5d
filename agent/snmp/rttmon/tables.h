/* What the view's tables share. A row of each but the jitter table is a struct job. */
#ifndef AGENT_SNMP_RTTMON_TABLES_H
#define AGENT_SNMP_RTTMON_TABLES_H

#include "agent/snmp/bridge.h"
#include "base/clock.h"
#include "traf/job/model.h"

/* The context of every node. */
struct rttmon {
    struct traf *traf;
    const struct bridge *bridge;
    int64_t uptime_zero_wall; /* when sysUpTime was 0, by the wall clock */
    struct tree_rows jitter_rows;
    struct job_watcher watcher;
};

/* The columns of each table, ended by NULL. */
extern struct tree_node *rttmon_control_columns[], *rttmon_target_columns[];
extern struct tree_node *rttmon_state_columns[], *rttmon_latest_columns[];
extern struct tree_node *rttmon_jitter_columns[];

/* Start and stop keeping a row, and the spread of delays, for each STAMP or TWAMP job. */
void rttmon_jitter_open(struct rttmon *rttmon);
void rttmon_jitter_close(struct rttmon *rttmon);

static inline bool rttmon_truth(struct tree_value *value, bool truth)
{
    return tree_value_number(value, truth ? TREE_TRUE : TREE_FALSE);
}

/* Microseconds as the nearest millisecond. */
static inline int64_t rttmon_ms(int64_t microseconds)
{
    return microseconds / 1000 + (microseconds % 1000 >= 500);
}

/* A count of some unit, rounded up to one that is a thousand times as large. */
static inline int64_t rttmon_thousands_up(int64_t count)
{
    return (count + 999) / 1000;
}

#endif
