#include "traf/job/hops_table.h"

#include <math.h>

#include "traf/job/hops.h"
#include "traf/job/result_columns.h"

static struct tree_rows *rows_of_hops(void *traf)
{
    return &((struct traf *)traf)->hops;
}

static bool value_of_address(const struct address *address, struct tree_value *value)
{
    char text[ADDRESS_TEXT_SIZE];
    return address->any.sa_family && tree_value_text(value, address_format_host(address, text));
}

static const struct hop *hop_of(const void *row)
{
    return &((const struct hop_row *)row)->hop;
}

static bool get_address(const void *row, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    return value_of_address(&hop_of(row)->address, value);
}

static bool get_loss(const void *row, const struct tree_node *leaf UNUSED, struct tree_value *value)
{
    const struct hop_row *own = row;
    return own->lost_of &&
           tree_value_number(value, llround(own->lost * PARTS_PER_MILLION / (double)own->lost_of));
}

/* The leaf's offset is that of a member of the series. */
static bool get_delay(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const struct series *rtt = &hop_of(row)->rtt;
    int64_t delay = *(const int64_t *)((const char *)rtt + leaf->offset);
    return rtt->count && tree_value_number(value, series_delay_us(rtt, (double)delay));
}

static bool get_mean(const void *row, const struct tree_node *leaf UNUSED, struct tree_value *value)
{
    return hop_of(row)->rtt.count && tree_value_number(value, series_mean_us(&hop_of(row)->rtt));
}

static bool get_labels(const void *row, const struct tree_node *leaf UNUSED,
                       struct tree_value *value)
{
    const struct label_stack *stack = &hop_of(row)->labels;
    char text[TRACE_LABELS_MAX * sizeof "1048575/7/255 "] = "";
    size_t used = 0;
    for (size_t i = 0; i < stack->count; i++) {
        uint32_t entry = stack->entries[i];
        used += (size_t)snprintf(text + used, sizeof text - used, "%s%u/%u/%u", i ? " " : "",
                                 entry >> 12, entry >> 9 & 7, entry & UINT8_MAX);
    }
    return used && tree_value_text(value, text);
}

static bool get_flows(const void *row, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    char text[TRACE_FLOWS_MAX * sizeof "16,"] = "";
    size_t used = 0;
    for (unsigned flow = 0; flow < TRACE_FLOWS_MAX; flow++)
        if (((const struct hop_row *)row)->flows >> flow & 1)
            used += (size_t)snprintf(text + used, sizeof text - used, "%s%u", used ? "," : "",
                                     flow + 1);
    return tree_value_text(value, text);
}

#define FIELD(member) TREE_FIELD(struct hop_row, member)
#define DELAY(number, name, member, text)                                                          \
    RESULT_DELAY(number, name, TREE_FIELD(struct series, member), .get = get_delay,                \
                 .description = (text))

static struct tree_node *hop_columns[] = {
    TREE_NODE(1, "job", TREE_UNSIGNED, FIELD(job), ID_RANGE, .description = "The id of the job."),
    TREE_NODE(2, "ttl", TREE_UNSIGNED, FIELD(ttl), .min = 1, .max = UINT8_MAX,
              .description = "How far the hop is; the first router's is 1."),
    TREE_NODE(3, "branch", TREE_UNSIGNED, FIELD(branch), .min = 1, .max = TRACE_FLOWS_MAX,
              .description = "Which of the routers at this TTL it is. There are several only where "
                             "a trace's flows take different paths."),
    TREE_NODE(4, "address", TREE_TEXT, .get = get_address,
              .description = "The address that it answered from. A silent hop has none."),
    TREE_NODE(5, "sent", TREE_UNSIGNED, FIELD(hop.sent), .units = "packets",
              .description = "Probes sent to it in this run, since the path last changed."),
    TREE_NODE(6, "received", TREE_UNSIGNED, FIELD(hop.rtt.count), .units = "packets",
              .description = "Those that it answered."),
    TREE_NODE(7, "loss", TREE_UNSIGNED, .get = get_loss, .units = "parts per million",
              .description =
                  "The loss on the path as far as here: what this hop and every later one "
                  "leave unanswered. A router that limits its ICMP adds none, and one "
                  "that is silent while later ones answer has no value."),
    DELAY(8, "rttMin", min, "The shortest round trip."),
    RESULT_DELAY(9, "rttMean", .get = get_mean, .description = "The mean round trip."),
    DELAY(10, "rttMax", max, "The longest round trip."),
    DELAY(11, "rttLast", latest, "The latest round trip."),
    TREE_NODE(12, "answer", TREE_ENUM, FIELD(hop.answer),
              .labels = TREE_LABELS({HOP_SILENT, "silent"}, {HOP_TRANSIT, "transit"},
                                    {HOP_ARRIVED, "arrived"}, {HOP_UNREACHABLE, "unreachable"},
                                    {HOP_PROHIBITED, "prohibited"}, {HOP_TOO_BIG, "tooBig"}),
              .description = "What came of the latest probe. transit is a router's word that the "
                             "TTL ran out, and arrived is the host's own answer."),
    TREE_NODE(13, "mplsLabels", TREE_TEXT, .get = get_labels,
              .description = "The label stack with which the probe came to this router, from the "
                             "top, as LABEL/CLASS/TTL with spaces between."),
    TREE_NODE(14, "flows", TREE_TEXT, .get = get_flows,
              .description =
                  "The flows that pass here, as in 1,3. Two hops are linked only if they "
                  "have a flow in common."),
    TREE_NODE(15, "time", TREE_TEXT, FIELD(hop.probed_wall), .get = column_get_time,
              .description = "When the latest probe was sent, in UTC."),
    NULL,
};

struct tree_node hops_table = {
    .number = 8,
    .name = "hops",
    .type = TREE_TABLE,
    .description = "The hops of each trace job's latest run, and of the trace that a job with "
                   "traceOnDown made when it last went down.",
    .rows = rows_of_hops,
    .children = TREE_CHILDREN(TREE_NODE(1, "hop", TREE_ENTRY, .index = TREE_NUMBERS(1, 2, 3),
                                        .children = hop_columns,
                                        .description = "A router on the path, or the host.")),
};

static bool get_changes(const void *job, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    const struct path_change *change = hops_latest_change(job);
    return change && ((const struct job *)job)->settings.protocol == PROTOCOL_TRACE &&
           tree_value_number(value, change->count);
}

static bool get_changed_hop(const void *job, const struct tree_node *leaf UNUSED,
                            struct tree_value *value)
{
    const struct path_change *change = hops_latest_change(job);
    return change && change->count && tree_value_number(value, change->ttl);
}

/* The leaf's offset is that of an address in the change. */
static bool get_changed_router(const void *job, const struct tree_node *leaf,
                               struct tree_value *value)
{
    const char *change = (const char *)hops_latest_change(job);
    return change && value_of_address((const struct address *)(change + leaf->offset), value);
}

static struct tree_node *change_columns[] = {
    TREE_NODE(150, "pathChanges", TREE_COUNTER32, .get = get_changes,
              .description =
                  "How often a trace has raised pathChanged since it was started, or its "
                  "host came to have another address."),
    TREE_NODE(151, "changedHop", TREE_UNSIGNED, .get = get_changed_hop,
              .description =
                  "The TTL of the first hop that differed in the latest change of path."),
    TREE_NODE(152, "changedFrom", TREE_TEXT, .offset = offsetof(struct path_change, from),
              .get = get_changed_router, .max = ADDRESS_TEXT_SIZE - 1,
              .description = "The address that was at that hop."),
    TREE_NODE(153, "changedTo", TREE_TEXT, .offset = offsetof(struct path_change, to),
              .get = get_changed_router, .max = ADDRESS_TEXT_SIZE - 1,
              .description = "The address that took its place."),
};

void hops_table_declare(struct tree_node *job_entry)
{
    for (size_t i = 0; i < COUNT_OF(change_columns); i++)
        tree_adopt(job_entry, change_columns[i]);
}
