#include "agent/snmp/rttmon/mib.h"

#include <stdlib.h>

#include "agent/snmp/rttmon/tables.h"

static bool get_version(const void *rttmon UNUSED, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    return tree_value_text(value, PACKAGE_STRING);
}

static struct tree_rows *all_jobs(void *rttmon)
{
    return &((struct rttmon *)rttmon)->traf->jobs;
}

static struct tree_rows *stamp_jobs(void *rttmon)
{
    return &((struct rttmon *)rttmon)->jitter_rows;
}

#define GROUP(number, name, ...)                                                                   \
    TREE_NODE(number, name, TREE_DICT, .children = TREE_CHILDREN(__VA_ARGS__))
/* Each is indexed by the job's id, which no column shows. */
#define TABLE(number, name, rows_, columns)                                                        \
    TREE_NODE(number, name, TREE_TABLE, .rows = (rows_),                                           \
              .children =                                                                          \
                  TREE_CHILDREN(TREE_NODE(1, "operation", TREE_ENTRY, .children = (columns))))

static struct tree_node root = {
    .name = "rttmon",
    .type = TREE_DICT,
    .children = TREE_CHILDREN(
        GROUP(1, "objects",
              GROUP(1, "application", TREE_NODE(1, "version", TREE_TEXT, .get = get_version)),
              GROUP(2, "operations", TABLE(1, "control", all_jobs, rttmon_control_columns),
                    TABLE(2, "target", all_jobs, rttmon_target_columns),
                    TABLE(9, "state", all_jobs, rttmon_state_columns),
                    TABLE(10, "latest", all_jobs, rttmon_latest_columns)),
              GROUP(5, "details", TABLE(2, "jitter", stamp_jobs, rttmon_jitter_columns)))),
};

const struct catalog_mib rttmon_mib = {
    "RTTMON: the jobs of hempd in the tables that IP SLA pollers read",
    &(const struct catalog_oid){9, {1, 3, 6, 1, 4, 1, 9, 9, 42}},
    &root,
};

struct rttmon *rttmon_open(struct traf *traf, const struct bridge *bridge)
{
    struct rttmon *rttmon = alloc_zero(1, sizeof *rttmon);
    *rttmon = (struct rttmon){.traf = traf, .bridge = bridge};
    rttmon_jitter_open(rttmon);
    return rttmon;
}

void rttmon_close(struct rttmon *rttmon)
{
    if (rttmon)
        rttmon_jitter_close(rttmon);
    free(rttmon);
}
