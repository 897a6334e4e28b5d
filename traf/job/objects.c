#include "traf/job/objects.h"

#include "traf/job/events.h"
#include "traf/job/flows_table.h"
#include "traf/job/history_table.h"
#include "traf/job/hops_table.h"
#include "traf/job/job.h"
#include "traf/job/job_table.h"
#include "traf/job/names.h"
#include "traf/job/session_table.h"
#include "traf/job/summary.h"

static bool get_next_job_id(const void *object, const struct tree_node *leaf UNUSED,
                            struct tree_value *value)
{
    const struct traf *traf = object;
    return tree_value_number(value, job_next_id(traf));
}

struct tree_node traf_node = {
    .number = 3,
    .name = "traf",
    .type = TREE_DICT,
    .description = "Test traffic, after IEN 172.",
    .children = TREE_CHILDREN(
        &session_table, &job_table,
        TREE_NODE(3, "nextJobId", TREE_UNSIGNED, .get = get_next_job_id, ID_RANGE,
                  .description = "An id that no job has had, under which to create the next."),
        &history_table, &latest_table, &name_table, &summary_node, &hops_table, &flows_table),
};

void objects_declare(void)
{
    job_table_declare();
    hops_table_declare(job_table.children[0]);
    history_tables_declare();
    events_declare(&session_table, &job_table);
}
