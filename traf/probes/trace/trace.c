/* Traces of the path to a host. A packet is one sweep; sweep.h says how it is made. The job keeps
 * the hops, from the steps that the run reports. */
#include "traf/probes/probe_type.h"
#include "traf/probes/trace/sweep.h"

#define SWEEPS_A_SECOND_MAX 100

enum {
    COLUMN_METHOD = 113,
    COLUMN_MAX_TTL,
    COLUMN_FIRST_TTL,
    COLUMN_MAX_SILENT_HOPS,
};

static const struct tree_node *const settings[] = {
    TREE_NODE(COLUMN_METHOD, "method", TREE_ENUM, TREE_FIELD(struct trace_settings, method),
              .labels =
                  TREE_LABELS({METHOD_ICMP, "icmp"}, {METHOD_UDP, "udp"}, {METHOD_TCP, "tcp"}),
              .description = "What a trace sends: icmp, the default; udp, to port 33434 unless one "
                             "is given; or tcp, to port 80."),
    TREE_NODE(COLUMN_MAX_TTL, "maxTtl", TREE_UNSIGNED, TREE_FIELD(struct trace_settings, max_ttl),
              .min = 1, .max = UINT8_MAX,
              .description = "How many hops a trace may take; 30 by default."),
    TREE_NODE(COLUMN_FIRST_TTL, "firstTtl", TREE_UNSIGNED,
              TREE_FIELD(struct trace_settings, first_ttl), .min = 1, .max = UINT8_MAX,
              .description = "The first hop that a trace asks; 1 by default."),
    TREE_NODE(COLUMN_MAX_SILENT_HOPS, "maxSilentHops", TREE_UNSIGNED,
              TREE_FIELD(struct trace_settings, max_silent_hops), .min = 1, .max = UINT8_MAX,
              .description = "After how many silent hops in a row a trace gives up a path that "
                             "does not answer; 5 by default."),
    NULL,
};

static bool check(const struct run_settings *run, const void *own_settings,
                  struct tree_refusal *refusal)
{
    const struct trace_settings *own = own_settings;
    if (own->first_ttl > own->max_ttl)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_FIRST_TTL,
                           "firstTtl %u is more than maxTtl %u", own->first_ttl, own->max_ttl);
    if (run->ttl)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_TTL,
                           "a trace chooses each TTL; give maxTtl");
    if (run->size_min != run->size_max)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_SIZE_MIN,
                           "a trace's probes all have one size");
    if (run->flows > TRACE_FLOWS_MAX)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_FLOWS, "a trace has at most %d flows",
                           TRACE_FLOWS_MAX);
    return own->method != METHOD_ICMP ||
           probe_check_no_ports(run, "ICMP has no ports; use method udp or tcp", refusal);
}

static const struct run_ops *choose_run(const void *own)
{
    return ((const struct trace_settings *)own)->method == METHOD_TCP ? &trace_tcp_ops
                                                                      : &trace_datagram_ops;
}

static const struct probe_result results[] = {
    {TREE_NODE(130, "hopCount", TREE_UNSIGNED, .units = "hops",
               .description =
                   "How far a trace's host is. It has no value while that is not known."),
     "path", "", " hops"},
    {0},
};

static void read_results(const struct run_counters *common, int64_t *values)
{
    int64_t distance = ((const struct trace_counters *)common)->distance;
    if (distance)
        values[0] = distance;
}

const struct probe_type trace_probe = {
    .number = 7,
    .name = "trace",
    .summary = "Trace the path, hop by hop. A packet is one sweep of it.",
    .size_min = PAYLOAD_ECHO_MIN,
    .size_reason = "which a trace needs to tell its answers apart",
    .measures = MEASURES_REPLIES,
    .default_rate = 1,
    .rate_max = SWEEPS_A_SECOND_MAX,
    .has_no_sink = true,
    .settings = settings,
    .default_settings = &(const struct trace_settings){METHOD_ICMP, 30, 1, 5},
    .settings_size = sizeof(struct trace_settings),
    .check = check,
    .results = results,
    .read_results = read_results,
    .run = {.counters_size = sizeof(struct trace_counters)},
    .choose_run = choose_run,
};
