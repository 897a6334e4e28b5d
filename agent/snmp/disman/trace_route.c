#include "agent/snmp/disman/trace_route.h"

#include <stdlib.h>

#include "agent/snmp/disman/columns.h"
#include "agent/snmp/disman/control.h"
#include "agent/snmp/disman/edits.h"
#include "agent/snmp/disman/history.h"
#include "agent/snmp/disman/test.h"
#include "agent/snmp/disman/trace_path.h"
#include "agent/snmp/disman/type_oids.h"
#include "base/crc32.h"
#include "traf/job/history.h"
#include "traf/job/job_table.h"
#include "traf/probes/trace/walk.h"

#define PROBES_MAX 10
#define DEFAULT_PORT 33434

/* traceRouteResultsEntry, less the columns that it shares with a ping's. */
struct trace_results {
    uint32_t ttl, probe; /* of the latest probe */
    uint32_t attempts, successes;
    int64_t last_good_wall;
};

struct trace_test {
    struct test test;
    struct trace_results results;
    struct trace_path path;
    uint32_t path_checksum; /* of the columns that say which path it is */

    /* Of the latest test. */
    uint32_t number;  /* in the history; 0 until its first probe */
    uint8_t distance; /* the least TTL at which the target has answered, or 0 */
    uint8_t farthest; /* the highest TTL that was tried */
};

static struct trace_test *trace_of(const struct test *test)
{
    return CONTAINER_OF(test, struct trace_test, test);
}

static void reset_test(struct test *test)
{
    trace_of(test)->results = (struct trace_results){0};
}

static void begin_test(struct test *test)
{
    struct trace_test *trace = trace_of(test);
    trace->results.ttl = trace->results.probe = 0;
    trace->results.attempts++;
    trace->number = trace->distance = trace->farthest = 0;
    trace_path_begin(&trace->path);
}

static void add_record(struct trace_test *trace, struct probe_record *record)
{
    if (!trace->number)
        trace->number = probe_history_next_number(&trace->test);
    record->number = trace->number;
    trace->results.ttl = record->ttl;
    trace->results.probe = record->probe;
    probe_history_add(&trace->test, record);
}

static struct probe_record record_of(const struct test *test, const struct trace_step *step)
{
    static const enum response_status statuses[] = {
        [HOP_SILENT] = RESPONSE_TIMED_OUT,    [HOP_TRANSIT] = RESPONSE_RECEIVED,
        [HOP_ARRIVED] = RESPONSE_RECEIVED,    [HOP_UNREACHABLE] = RESPONSE_NO_ROUTE,
        [HOP_PROHIBITED] = RESPONSE_NO_ROUTE, [HOP_TOO_BIG] = RESPONSE_UNKNOWN,
        [HOP_UNSENT] = RESPONSE_NO_ROUTE,
    };
    bool silent = step->answer == HOP_SILENT;
    int64_t waited = min_of(clock_now() - step->sent_at, test->control.timeout * SECOND);
    struct probe_record record = probe_record_of(&(struct packet_outcome){
        step->answer == HOP_UNSENT ? PACKET_UNSENT : PACKET_ANSWERED, .icmp_type = step->icmp_type,
        .sent_at = step->answer == HOP_UNSENT ? clock_now() : step->sent_at,
        .delay = silent ? waited : step->rtt});
    record.status = statuses[step->answer];
    record.responder = step->address;
    record.ttl = step->ttl ? step->ttl : test->control.initial_ttl;
    record.probe = (uint8_t)(step->sweep + 1);
    return record;
}

/* A sweep's last step is of the probe that went all the way. That stands for the target's hop where
 * the sweep has stopped short of it. */
static void take_step(struct test *test, const struct trace_step *step)
{
    struct trace_test *trace = trace_of(test);
    bool was_tried = trace->results.probe == step->sweep + 1 && trace->results.ttl >= step->ttl;
    if (step->is_last && step->answer != HOP_UNSENT && (!step->ttl || was_tried))
        return;
    struct probe_record record = record_of(test, step);
    add_record(trace, &record);
    if (step->answer == HOP_UNSENT)
        return;
    trace_path_count(&trace->path, record.ttl - test->control.initial_ttl, &record);
    trace->farthest = (uint8_t)max_of(trace->farthest, record.ttl);
    if (step->answer == HOP_ARRIVED && (!trace->distance || record.ttl < trace->distance))
        trace->distance = record.ttl;
}

static void end_test(struct test *test, enum response_status failure)
{
    struct trace_test *trace = trace_of(test);
    const struct control *control = &test->control;
    if (!trace->number)
        add_record(trace, &(struct probe_record){.ttl = control->initial_ttl,
                                                 .probe = 1,
                                                 .status = failure ? failure : RESPONSE_UNKNOWN,
                                                 .wall = clock_wall()});
    trace->results.successes += trace->distance > 0;
    if (trace->distance || trace->farthest == control->max_ttl)
        trace->results.last_good_wall = clock_wall();
    if (trace_path_settle(&trace->path, test,
                          trace->distance ? trace->distance - control->initial_ttl + 1U : 0))
        test_notify(test, NOTIFY_PATH_CHANGED);
    test_notify(test, trace->distance ? NOTIFY_TEST_COMPLETED : NOTIFY_TEST_FAILED);
}

/* The path to another target, or from another first hop, is no change of the old one. */
static void configure_test(struct test *test)
{
    struct trace_test *trace = trace_of(test);
    const struct control *control = &test->control;
    uint32_t checksum = crc32_add(crc32_add(0, &control->initial_ttl, 1),
                                  control->target.address.data, control->target.address.length);
    if (checksum != trace->path_checksum)
        trace_path_clear(&trace->path, test->mib);
    trace->path_checksum = checksum;
    trace_path_list(&trace->path, test->mib, control->create_hops);
}

static void release_test(struct test *test)
{
    trace_path_clear(&trace_of(test)->path, test->mib);
}

/* MaxFailures counts probes. A sweep tries each hop once, and so gives up at the hop where they add
 * up. */
static void add_job_values(const struct control *control, struct job_values *values)
{
    bool gives_up = control->max_failures && control->max_failures < UINT8_MAX;
    job_values_add_protocol(values, control, probe_find(PROTOCOL_TRACE));
    job_values_add(values, "method", CONTROL_MEMBER(type), control->type);
    job_values_add(values, "port", CONTROL_MEMBER(port),
                   control->type == METHOD_ICMP ? 0 : control->port);
    job_values_add(values, "maxTtl", CONTROL_MEMBER(max_ttl), control->max_ttl);
    job_values_add(values, "firstTtl", CONTROL_MEMBER(initial_ttl), control->initial_ttl);
    job_values_add(values, "maxSilentHops", CONTROL_MEMBER(max_failures),
                   gives_up ? (control->max_failures + control->count - 1) / control->count
                            : UINT8_MAX);
    job_values_add(values, "dontFragment", CONTROL_MEMBER(dont_fragment),
                   control->dont_fragment ? TREE_TRUE : TREE_FALSE);
}

static void describe_job(const struct job *job, struct control *control)
{
    struct trace_settings *own = settings_of_type(&job->settings);
    uint16_t port =
        job->settings.run.port ? job->settings.run.port : address_port(&job->runner.peer);
    control->type = (uint8_t)own->method;
    control->port = port ? port : DEFAULT_PORT;
    control->initial_ttl = own->first_ttl;
    control->max_ttl = own->max_ttl;
    control->max_failures = own->max_silent_hops;
    control->dont_fragment = job->settings.run.dont_fragment;
    free(own);
}

/* How far a named job's host was in its latest period, or 0. */
static uint32_t distance_of(const struct job *job)
{
    static const struct tree_node *column;
    if (!column)
        column = tree_child_named(&job_entry, "hopCount");
    return job->latest ? (uint32_t)max_of(
                             results_own(&period_row_read(job->latest)->results, column->number), 0)
                       : 0;
}

/* The one row of a named job is that of its host's hop. */
static void history_key(const void *row, struct tree_key *key)
{
    const struct control_row *owner = ((const struct history_row *)row)->owner;
    const struct kept_probe *kept =
        owner->is_test ? CONTAINER_OF(row, struct kept_probe, row) : NULL;
    probe_history_key(row, key);
    tree_key_add_number(key,
                        kept ? kept->record.ttl : (uint32_t)max_of(distance_of(owner->job), 1));
    tree_key_add_number(key, kept ? kept->record.probe : 1);
}

static struct trace_results results_of_named(const struct job *job)
{
    const struct job_totals *totals = &job->totals;
    struct trace_results results = {
        .ttl = distance_of(job),
        .attempts = (uint32_t)totals->periods,
        .successes = (uint32_t)(totals->periods - totals->periods_down - totals->periods_unknown),
    };
    const struct period_record *period = job->latest ? period_row_read(job->latest) : NULL;
    if (period)
        results.probe = (uint32_t)clamp(period->results.common.sent, 0, PROBES_MAX);
    if (period && period->results.common.received > 0)
        results.last_good_wall = period->ended_wall;
    return results;
}

static bool get_result(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const struct test *test = test_of(row);
    struct trace_results results =
        test ? trace_of(test)->results : results_of_named(((const struct control_row *)row)->job);
    return oper_status_of(row) &&
           (leaf->type == TREE_OCTETS ? date_and_time_read(results.last_good_wall, value)
                                      : tree_read_field(leaf, &results, value));
}

static bool get_no_options(const void *row UNUSED, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    return tree_value_text(value, "");
}

static bool get_hop_address(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return inet_read(&((const struct hop_row *)row)->figures.address, leaf, value);
}

static bool get_hop_mean(const void *row, const struct tree_node *leaf UNUSED,
                         struct tree_value *value)
{
    const struct hop_figures *hop = &((const struct hop_row *)row)->figures;
    return tree_value_number(
        value, hop->responses ? (hop->rtt_sum + hop->responses - 1) / hop->responses : 0);
}

static bool get_hop_time(const void *row, const struct tree_node *leaf UNUSED,
                         struct tree_value *value)
{
    return date_and_time_read(((const struct hop_row *)row)->figures.last_good_wall, value);
}

static struct tree_rows *rows_of_hops(void *mib)
{
    return &((struct mib *)mib)->hops;
}

static struct tree_node *control_columns[] = {
    CONTROL_INDEX(COLUMN_OWNER, "OwnerIndex"),
    CONTROL_INDEX(COLUMN_TEST_NAME, "TestName"),
    CONTROL(3, "TargetAddressType", TREE_ENUM, target.type, .labels = target_types),
    CONTROL(4, "TargetAddress", TREE_OCTETS, target.address, .max = TREE_OCTETS_MAX),
    CONTROL(5, "ByPassRouteTable", TREE_ENUM, bypass, .labels = tree_truth),
    CONTROL(6, "DataSize", TREE_UNSIGNED, size, .max = RUN_SIZE_MAX),
    CONTROL(7, "TimeOut", TREE_UNSIGNED, timeout, .min = 1, .max = 60),
    CONTROL(8, "ProbesPerHop", TREE_UNSIGNED, count, .min = 1, .max = PROBES_MAX),
    CONTROL(9, "Port", TREE_UNSIGNED, port, .min = 1, .max = UINT16_MAX),
    CONTROL(10, "MaxTtl", TREE_UNSIGNED, max_ttl, .min = 1, .max = UINT8_MAX),
    CONTROL(11, "DSField", TREE_UNSIGNED, ds_field, .max = UINT8_MAX),
    CONTROL(12, "SourceAddressType", TREE_ENUM, source.type, .labels = source_types),
    CONTROL(13, "SourceAddress", TREE_OCTETS, source.address, .max = TREE_OCTETS_MAX),
    CONTROL(14, "IfIndex", TREE_INTEGER, if_index, .max = INT32_MAX),
    TREE_NODE(15, "MiscOptions", TREE_TEXT, .get = get_no_options),
    CONTROL(16, "MaxFailures", TREE_UNSIGNED, max_failures, .max = UINT8_MAX),
    CONTROL(17, "DontFragment", TREE_ENUM, dont_fragment, .labels = tree_truth),
    CONTROL(18, "InitialTtl", TREE_UNSIGNED, initial_ttl, .min = 1, .max = UINT8_MAX),
    CONTROL(19, "Frequency", TREE_UNSIGNED, frequency, .max = UINT32_MAX),
    CONTROL(20, "StorageType", TREE_ENUM, storage, .labels = storage_labels),
    CONTROL(21, "AdminStatus", TREE_ENUM, admin, .labels = admin_labels),
    CONTROL(22, "Descr", TREE_OCTETS, description, .max = TREE_OCTETS_MAX),
    CONTROL(23, "MaxRows", TREE_UNSIGNED, max_rows, .max = UINT32_MAX),
    CONTROL(24, "TrapGeneration", TREE_OCTETS, traps, .max = 1),
    CONTROL(25, "CreateHopsEntries", TREE_ENUM, create_hops, .labels = tree_truth),
    CONTROL(26, "Type", TREE_OID, type, .min = 2, .max = TREE_OID_MAX),
    CONTROL_ROW_STATUS(27),
    NULL,
};

#define RESULT(number, name, type, member)                                                         \
    TREE_NODE(number, name, type, TREE_FIELD(struct trace_results, member), .get = get_result)

static struct tree_node *result_columns[] = {
    TREE_NODE(1, "OperStatus", TREE_ENUM, .get = column_get_oper_status),
    RESULT(2, "CurHopCount", TREE_UNSIGNED, ttl),
    RESULT(3, "CurProbeCount", TREE_UNSIGNED, probe),
    TREE_NODE(4, "IpTgtAddrType", TREE_ENUM, .get = column_get_resolved),
    TREE_NODE(5, "IpTgtAddr", TREE_OCTETS, .get = column_get_resolved),
    RESULT(6, "TestAttempts", TREE_UNSIGNED, attempts),
    RESULT(7, "TestSuccesses", TREE_UNSIGNED, successes),
    RESULT(8, "LastGoodPath", TREE_OCTETS, last_good_wall),
    NULL,
};

static struct tree_node *history_columns[] = {
    HISTORY(4, "HAddrType", TREE_ENUM, responder),
    HISTORY(5, "HAddr", TREE_OCTETS, responder),
    HISTORY(6, "Response", TREE_UNSIGNED, response_ms),
    HISTORY(7, "Status", TREE_ENUM, status),
    HISTORY(8, "LastRC", TREE_INTEGER, reply_code),
    HISTORY(9, "Time", TREE_OCTETS, wall),
    NULL,
};

#define HOP(number, name, member)                                                                  \
    TREE_NODE(number, name, TREE_UNSIGNED, TREE_FIELD(struct hop_row, figures.member))

static struct tree_node *hop_columns[] = {
    TREE_NODE(2, "IpTgtAddressType", TREE_ENUM, .get = get_hop_address),
    TREE_NODE(3, "IpTgtAddress", TREE_OCTETS, .get = get_hop_address),
    HOP(4, "MinRtt", rtt_min),
    HOP(5, "MaxRtt", rtt_max),
    TREE_NODE(6, "AverageRtt", TREE_UNSIGNED, .get = get_hop_mean),
    HOP(7, "RttSumOfSquares", sum_of_squares),
    HOP(8, "SentProbes", sent),
    HOP(9, "ProbeResponses", responses),
    TREE_NODE(10, "LastGoodProbe", TREE_OCTETS, .get = get_hop_time),
    NULL,
};

static struct tree_node control_table = DISMAN_TABLE(2, "traceRouteCtlTable", rows_of_controls,
                                                     control_columns, .writer = &control_writer);
static struct tree_node results_table =
    DISMAN_TABLE(3, "traceRouteResultsTable", rows_of_controls, result_columns);
static struct tree_node history_table =
    DISMAN_TABLE(4, "traceRouteProbeHistoryTable", rows_of_history, history_columns);
static struct tree_node hops_table =
    DISMAN_TABLE(5, "traceRouteHopsTable", rows_of_hops, hop_columns);

static struct tree_node root = {
    .name = "traceRouteMIB",
    .type = TREE_DICT,
    .children = TREE_CHILDREN(TREE_NODE(
        1, "traceRouteObjects", TREE_DICT, .writer = &limit_writer,
        .children = TREE_CHILDREN(MAX_CONCURRENT("traceRouteMaxConcurrentRequests"), &control_table,
                                  &results_table, &history_table, &hops_table))),
};

const struct mib_kind trace_route_kind = {
    .name = "traceRoute",
    .catalog = {"DISMAN-TRACEROUTE-MIB (RFC 4560): remote traceroutes by hempd", &trace_route_root,
                &root},
    .control_table = &control_table,
    .notified_results = TREE_NUMBERS(4, 5),
    .defaults = {CONTROL_DEFAULTS, .count = 3, .type = METHOD_UDP, .port = DEFAULT_PORT,
                 .initial_ttl = 1, .max_ttl = 30, .max_failures = 5},
    .history_key = history_key,
    .type_to_oid = trace_type_to_oid,
    .type_from_oid = trace_type_from_oid,
    .add_job_values = add_job_values,
    .describe_job = describe_job,
    .test_size = sizeof(struct trace_test),
    .reset = reset_test,
    .begin = begin_test,
    .take_step = take_step,
    .end = end_test,
    .configured = configure_test,
    .release = release_test,
};
