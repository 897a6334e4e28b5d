#include "traf/job/flows_table.h"

#include <stdlib.h>

#include "traf/job/result_columns.h"

struct flow_row {
    struct tree_link link;
    uint32_t job;
    uint16_t flow, port;
    int64_t sent, received, lost, unsent, loss, rtt_mean; /* each may be NOT_MEASURED */
};

static void row_key(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct flow_row *)row)->job);
    tree_key_add_number(key, ((const struct flow_row *)row)->flow);
}

struct tree_rows flows_rows(void)
{
    return TREE_ROWS(struct flow_row, link, row_key);
}

static struct flow_row row_of(const struct job *job, uint16_t flow, const struct flow_counters *own)
{
    struct run_counters counters = {.sent = own->sent,
                                    .received = own->received,
                                    .lost = own->lost,
                                    .unsent = own->unsent,
                                    .rtt = {.count = own->received, .sum = (double)own->rtt_sum}};
    struct run_results results =
        run_results_of(&counters, NULL, settings_measures(&job->settings), 0);
    return (struct flow_row){.job = job->id,
                             .flow = flow,
                             .port = own->port,
                             .sent = results.sent,
                             .received = results.received,
                             .lost = results.lost,
                             .unsent = results.unsent,
                             .loss = results.loss,
                             .rtt_mean = results.rtt_mean};
}

void flows_table_set(const struct job *job, const struct flow_counters *counters)
{
    struct tree_rows *rows = &job_traf(job)->flows;
    const struct tree_key before = {.length = 1, .parts = {job->id}};
    for (struct flow_row *row; (row = tree_rows_after(rows, &before)) && row->job == job->id;) {
        tree_rows_remove(rows, row);
        free(row);
    }
    for (uint16_t i = 0; counters && i < job->settings.run.flows; i++) {
        if (!counters[i].sent && !counters[i].unsent)
            continue;
        struct flow_row *row = alloc_zero(1, sizeof *row);
        *row = row_of(job, i + 1, &counters[i]);
        tree_rows_insert(rows, row);
    }
    job_traf(job)->tree->generation++;
}

static struct tree_rows *rows_of_flows(void *traf)
{
    return &((struct traf *)traf)->flows;
}

static bool get_result(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    int64_t result = *(const int64_t *)((const char *)row + leaf->offset);
    return result != NOT_MEASURED && tree_value_number(value, result);
}

#define FIELD(member) TREE_FIELD(struct flow_row, member)
#define RESULT(number, name, member, units_, text)                                                 \
    TREE_NODE(number, name, TREE_UNSIGNED, FIELD(member), .get = get_result, .units = (units_),    \
              .description = (text))

static struct tree_node *flow_columns[] = {
    TREE_NODE(1, "job", TREE_UNSIGNED, FIELD(job), ID_RANGE, .description = "The id of the job."),
    TREE_NODE(2, "number", TREE_UNSIGNED, FIELD(flow), .min = 1, .max = RUN_FLOWS_MAX,
              .description = "Which of the job's flows it is; the first is 1."),
    TREE_NODE(3, "sourcePort", TREE_UNSIGNED, FIELD(port), .max = UINT16_MAX,
              .description = "The port that it was sent from."),
    RESULT(4, "sent", sent, "packets", "Packets sent in this flow."),
    RESULT(5, "received", received, "packets", "Those whose reply came in time."),
    RESULT(6, "lost", lost, "packets", "Those that had no reply within the timeout."),
    RESULT(7, "unsent", unsent, "packets", "Packets of this flow that this host would not send."),
    RESULT(8, "loss", loss, "parts per million", "The share that was lost or unsent."),
    RESULT(9, "rttMean", rtt_mean, "microseconds", "The mean round trip."),
    NULL,
};

struct tree_node flows_table = {
    .number = 9,
    .name = "flows",
    .type = TREE_TABLE,
    .description = "How each flow fared in the latest period, of the jobs that have several.",
    .rows = rows_of_flows,
    .children = TREE_CHILDREN(TREE_NODE(1, "flow", TREE_ENTRY, .index = TREE_NUMBERS(1, 2),
                                        .children = flow_columns,
                                        .description = "The packets from one source port.")),
};
