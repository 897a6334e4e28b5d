#include "agent/snmp/disman/ping.h"

#include <assert.h>

#include "agent/snmp/disman/columns.h"
#include "agent/snmp/disman/control.h"
#include "agent/snmp/disman/edits.h"
#include "agent/snmp/disman/history.h"
#include "agent/snmp/disman/test.h"
#include "agent/snmp/disman/type_oids.h"
#include "traf/job/history.h"
#include "traf/job/run_view.h"

#define PROBES_MAX 15

static_assert(PROBES_MAX <= PACKET_LOG_MAX, "each probe is logged");

struct ping_test {
    struct test test;
    int64_t last_good_wall;
    uint32_t failed_before; /* probes, in a row of earlier tests that had no reply */

    /* Of the latest test. */
    uint32_t settled, failed, failed_in_a_row;
    int64_t sum_of_squares;
};

static struct ping_test *ping_of(const struct test *test)
{
    return CONTAINER_OF(test, struct ping_test, test);
}

static void begin_test(struct test *test)
{
    struct ping_test *ping = ping_of(test);
    ping->settled = ping->failed = ping->failed_in_a_row = 0;
    ping->sum_of_squares = 0;
}

static void reset_test(struct test *test)
{
    ping_of(test)->last_good_wall = 0;
    ping_of(test)->failed_before = 0;
    begin_test(test);
}

static void count_probe(struct test *test, struct probe_record *record)
{
    struct ping_test *ping = ping_of(test);
    record->number = probe_history_next_number(test);
    probe_history_add(test, record);
    ping->settled++;
    if (record->status == RESPONSE_RECEIVED) {
        ping->failed_in_a_row = 0;
        ping->sum_of_squares += (int64_t)record->response_ms * record->response_ms;
        ping->last_good_wall = record->wall;
        return;
    }
    ping->failed++;
    if (++ping->failed_in_a_row >= test->control.probe_filter) {
        ping->failed_in_a_row = 0;
        test_notify(test, NOTIFY_PROBE_FAILED);
    }
}

static void take_probe(struct test *test, const struct packet_outcome *packet)
{
    struct probe_record record = probe_record_of(packet);
    count_probe(test, &record);
}

/* The RFC has the filter count the failed probes of one test in two places, and failed tests in a
 * third. Adding up the probes of tests that had no reply at all serves both readings. */
static void end_test(struct test *test, enum response_status failure)
{
    struct ping_test *ping = ping_of(test);
    while (ping->settled < test->control.count)
        count_probe(test, &(struct probe_record){.status = failure ? failure : RESPONSE_UNKNOWN,
                                                 .wall = clock_wall()});
    bool silent = ping->failed == ping->settled;
    uint32_t failed = ping->failed + (silent ? ping->failed_before : 0);
    bool fails = failed && failed >= test->control.test_filter;
    ping->failed_before = silent && !fails ? failed : 0;
    if (fails)
        test_notify(test, NOTIFY_TEST_FAILED);
    test_notify(test, NOTIFY_TEST_COMPLETED);
}

static void add_job_values(const struct control *control, struct job_values *values)
{
    job_values_add_protocol(values, control, probe_find(control->type));
}

static void describe_job(const struct job *job, struct control *control)
{
    control->type = job->settings.protocol;
}

/* A test shows its latest run as that goes on, and a named job its latest period. */
static const struct run_results *results_of(const struct control_row *row)
{
    static const struct run_results none = {
        .rtt_min = NOT_MEASURED, .rtt_mean = NOT_MEASURED, .rtt_max = NOT_MEASURED};
    if (row->is_test)
        return &runner_results(row->job)->common;
    return row->job->latest ? &period_row_read(row->job->latest)->results.common : &none;
}

static void refresh_results(void *mib UNUSED, void *row)
{
    runner_refresh(((struct control_row *)row)->job);
}

static int64_t result_of(const struct control_row *row, const struct tree_node *leaf)
{
    return *(const int64_t *)((const char *)results_of(row) + leaf->offset);
}

static bool get_rtt(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return oper_status_of(row) && tree_value_number(value, rtt_in_ms(result_of(row, leaf)));
}

static bool get_count(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return oper_status_of(row) && tree_value_number(value, max_of(result_of(row, leaf), 0));
}

/* A period keeps no single round trips, so its sum is known only where all round to one value. */
static bool get_sum_of_squares(const void *row, const struct tree_node *leaf UNUSED,
                               struct tree_value *value)
{
    const struct test *test = test_of(row);
    if (test)
        return test->oper && tree_value_number(value, ping_of(test)->sum_of_squares);
    const struct run_results *results = results_of(row);
    int64_t rtt = rtt_in_ms(results->rtt_min);
    return rtt == rtt_in_ms(results->rtt_max) &&
           tree_value_number(value, rtt * rtt * clamp(results->received, 0, INT32_MAX));
}

static bool get_last_good(const void *row, const struct tree_node *leaf UNUSED,
                          struct tree_value *value)
{
    const struct test *test = test_of(row);
    if (test)
        return test->oper && date_and_time_read(ping_of(test)->last_good_wall, value);
    const struct job *job = ((const struct control_row *)row)->job;
    return date_and_time_read(
        results_of(row)->received > 0 ? period_row_read(job->latest)->ended_wall : 0, value);
}

static struct tree_node *control_columns[] = {
    CONTROL_INDEX(COLUMN_OWNER, "OwnerIndex"),
    CONTROL_INDEX(COLUMN_TEST_NAME, "TestName"),
    CONTROL(3, "TargetAddressType", TREE_ENUM, target.type, .labels = target_types),
    CONTROL(4, "TargetAddress", TREE_OCTETS, target.address, .max = TREE_OCTETS_MAX),
    CONTROL(5, "DataSize", TREE_UNSIGNED, size, .max = RUN_SIZE_MAX),
    CONTROL(6, "TimeOut", TREE_UNSIGNED, timeout, .min = 1, .max = 60),
    CONTROL(7, "ProbeCount", TREE_UNSIGNED, count, .min = 1, .max = PROBES_MAX),
    CONTROL(8, "AdminStatus", TREE_ENUM, admin, .labels = admin_labels),
    CONTROL(9, "DataFill", TREE_OCTETS, fill, .max = PACKET_FILL_MAX),
    CONTROL(10, "Frequency", TREE_UNSIGNED, frequency, .max = UINT32_MAX),
    CONTROL(11, "MaxRows", TREE_UNSIGNED, max_rows, .max = UINT32_MAX),
    CONTROL(12, "StorageType", TREE_ENUM, storage, .labels = storage_labels),
    CONTROL(13, "TrapGeneration", TREE_OCTETS, traps, .max = 1),
    CONTROL(14, "TrapProbeFailureFilter", TREE_UNSIGNED, probe_filter, .max = PROBES_MAX),
    CONTROL(15, "TrapTestFailureFilter", TREE_UNSIGNED, test_filter, .max = PROBES_MAX),
    CONTROL(16, "Type", TREE_OID, type, .min = 2, .max = TREE_OID_MAX),
    CONTROL(17, "Descr", TREE_OCTETS, description, .max = TREE_OCTETS_MAX),
    CONTROL(18, "SourceAddressType", TREE_ENUM, source.type, .labels = source_types),
    CONTROL(19, "SourceAddress", TREE_OCTETS, source.address, .max = TREE_OCTETS_MAX),
    CONTROL(20, "IfIndex", TREE_INTEGER, if_index, .max = INT32_MAX),
    CONTROL(21, "ByPassRouteTable", TREE_ENUM, bypass, .labels = tree_truth),
    CONTROL(22, "DSField", TREE_UNSIGNED, ds_field, .max = UINT8_MAX),
    CONTROL_ROW_STATUS(23),
    NULL,
};

#define RESULT(number, name, member, getter)                                                       \
    TREE_NODE(number, name, TREE_UNSIGNED, TREE_FIELD(struct run_results, member), .get = (getter))

static struct tree_node *result_columns[] = {
    TREE_NODE(1, "OperStatus", TREE_ENUM, .get = column_get_oper_status),
    TREE_NODE(2, "IpTargetAddressType", TREE_ENUM, .get = column_get_resolved),
    TREE_NODE(3, "IpTargetAddress", TREE_OCTETS, .get = column_get_resolved),
    RESULT(4, "MinRtt", rtt_min, get_rtt),
    RESULT(5, "MaxRtt", rtt_max, get_rtt),
    RESULT(6, "AverageRtt", rtt_mean, get_rtt),
    RESULT(7, "ProbeResponses", received, get_count),
    RESULT(8, "SentProbes", sent, get_count),
    TREE_NODE(9, "RttSumOfSquares", TREE_UNSIGNED, .get = get_sum_of_squares),
    TREE_NODE(10, "LastGoodProbe", TREE_OCTETS, .get = get_last_good),
    NULL,
};

static struct tree_node *history_columns[] = {
    HISTORY(2, "Response", TREE_UNSIGNED, response_ms),
    HISTORY(3, "Status", TREE_ENUM, status),
    HISTORY(4, "LastRC", TREE_INTEGER, reply_code),
    HISTORY(5, "Time", TREE_OCTETS, wall),
    NULL,
};

static struct tree_node control_table =
    DISMAN_TABLE(2, "pingCtlTable", rows_of_controls, control_columns, .writer = &control_writer);
static struct tree_node results_table = DISMAN_TABLE(3, "pingResultsTable", rows_of_controls,
                                                     result_columns, .refresh = refresh_results);
static struct tree_node history_table =
    DISMAN_TABLE(4, "pingProbeHistoryTable", rows_of_history, history_columns);

static struct tree_node root = {
    .name = "pingMIB",
    .type = TREE_DICT,
    .children = TREE_CHILDREN(
        TREE_NODE(1, "pingObjects", TREE_DICT, .writer = &limit_writer,
                  .children = TREE_CHILDREN(MAX_CONCURRENT("pingMaxConcurrentRequests"),
                                            &control_table, &results_table, &history_table))),
};

const struct mib_kind ping_kind = {
    .name = "ping",
    .catalog = {"DISMAN-PING-MIB (RFC 4560): remote pings by hempd", &ping_root, &root},
    .control_table = &control_table,
    .notified_results = TREE_NUMBERS(1, 2, 3, 4, 5, 6, 7, 8, 9, 10),
    .defaults = {CONTROL_DEFAULTS, .count = 1, .type = PROTOCOL_ICMP, .probe_filter = 1,
                 .test_filter = 1},
    .history_key = probe_history_key,
    .type_to_oid = ping_type_to_oid,
    .type_from_oid = ping_type_from_oid,
    .add_job_values = add_job_values,
    .describe_job = describe_job,
    .test_size = sizeof(struct ping_test),
    .reset = reset_test,
    .begin = begin_test,
    .take_probe = take_probe,
    .end = end_test,
};
