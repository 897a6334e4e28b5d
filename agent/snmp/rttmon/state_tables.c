/* How each operation is doing: the state table and the table of latest results. A job has a row in
 * both even before its first period, since pollers fail on a row that is in one table alone. */
#include <stdlib.h>

#include "agent/snmp/rttmon/operation.h"
#include "agent/snmp/rttmon/sense.h"
#include "agent/snmp/rttmon/tables.h"
#include "base/text.h"
#include "traf/job/history.h"

#define TICK (10 * MILLISECOND)
#define LIFE_FOR_EVER INT32_MAX
#define STATE_TEXT_MAX 51

enum operation_state {
    STATE_PENDING = 4,
    STATE_INACTIVE,
    STATE_ACTIVE,
};

/* An instant by the wall clock, as sysUpTime had it; 0 for one before sysUpTime began. The origin
 * moves only when a clock has stepped, so that an instant reads the same at each poll. */
static bool write_ticks(struct rttmon *rttmon, int64_t wall, struct tree_value *value)
{
    int64_t zero = rttmon->bridge->uptime_zero + clock_wall() - clock_now();
    if (llabs(zero - rttmon->uptime_zero_wall) > 10 * TICK)
        rttmon->uptime_zero_wall = zero;
    return tree_value_number(value, max_of(wall - rttmon->uptime_zero_wall, 0) / TICK);
}

/* The settings that shape a run change only while the job is stopped. */
static bool get_start_time(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return write_ticks(leaf->context, ((const struct job *)row)->totals.since_wall, value);
}

static bool get_error(const void *row, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    const struct job *job = row;
    char text[STATE_TEXT_MAX + 1];
    return tree_value_text(value,
                           text_copy(text, sizeof text, job->last_error ? job->last_error : ""));
}

static bool get_connection_lost(const void *job, const struct tree_node *leaf UNUSED,
                                struct tree_value *value)
{
    return rttmon_truth(value, sense_lost_connection(job));
}

static bool get_timed_out(const void *job, const struct tree_node *leaf UNUSED,
                          struct tree_value *value)
{
    return rttmon_truth(value, sense_timed_out(job));
}

static bool get_over_threshold(const void *job, const struct tree_node *leaf UNUSED,
                               struct tree_value *value)
{
    return rttmon_truth(value, ((const struct job *)job)->alarms);
}

static bool get_verify_error(const void *row, const struct tree_node *leaf UNUSED,
                             struct tree_value *value)
{
    const struct job *job = row;
    return rttmon_truth(value,
                        job->latest && period_row_read(job->latest)->results.common.damaged > 0);
}

static int64_t life_left(const struct job *job)
{
    const struct run_settings *run = &job->settings.run;
    double rate = run_settings_rate(run);
    if (job->state != JOB_STARTED)
        return 0;
    if (job->settings.interval_ms || run_settings_endless(run))
        return LIFE_FOR_EVER;
    int64_t length_ms =
        rate > 0 ? (int64_t)((double)operation_packets(job) * 1000 / rate) : run->duration_ms;
    int64_t left_ms = length_ms - (clock_now() - job->runner.began_at) / MILLISECOND;
    return clamp(rttmon_thousands_up(left_ms), 1, LIFE_FOR_EVER - 1);
}

static bool get_life(const void *job, const struct tree_node *leaf UNUSED, struct tree_value *value)
{
    return tree_value_number(value, life_left(job));
}

/* check_cisco_ip_sla reports an active operation with no flag as OK, so a job is pending until a
 * period has been judged. */
static bool get_state(const void *row, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    const struct job *job = row;
    if (job->state == JOB_STARTED)
        return tree_value_number(value, job->latest ? STATE_ACTIVE : STATE_PENDING);
    return tree_value_number(value, job->state == JOB_DEFINED ? STATE_PENDING : STATE_INACTIVE);
}

struct tree_node *rttmon_state_columns[] = {
    TREE_NODE(1, "modified", TREE_TICKS, .get = get_start_time),
    TREE_NODE(2, "text", TREE_TEXT, .get = get_error),
    TREE_NODE(3, "reset", TREE_TICKS, .get = get_start_time),
    TREE_NODE(5, "connectionLost", TREE_INTEGER, .get = get_connection_lost),
    TREE_NODE(6, "timedOut", TREE_INTEGER, .get = get_timed_out),
    TREE_NODE(7, "overThreshold", TREE_INTEGER, .get = get_over_threshold),
    TREE_NODE(8, "operations", TREE_INTEGER, TREE_FIELD(struct job, totals.periods)),
    TREE_NODE(9, "life", TREE_INTEGER, .get = get_life),
    TREE_NODE(10, "state", TREE_INTEGER, .get = get_state),
    TREE_NODE(11, "verifyError", TREE_INTEGER, .get = get_verify_error),
    NULL,
};

/* Pollers take 0 for a failure, so a period with replies has at least 1. */
static bool get_completion_time(const void *row, const struct tree_node *leaf UNUSED,
                                struct tree_value *value)
{
    const struct job *job = row;
    const struct period_record *period = job->latest ? period_row_read(job->latest) : NULL;
    if (!period || period->health == HEALTH_DOWN || period->results.common.rtt_mean == NOT_MEASURED)
        return tree_value_number(value, 0);
    return tree_value_number(value, max_of(rttmon_ms(period->results.common.rtt_mean), 1));
}

static bool get_sense(const void *job, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    return tree_value_number(value, sense_of(job));
}

static bool get_application_code(const void *job, const struct tree_node *leaf UNUSED,
                                 struct tree_value *value)
{
    bool is_http = operation_kind(job)->type == OPERATION_HTTP;
    int64_t code = operation_result(job, is_http ? "httpStatus" : "responseCode");
    return tree_value_number(value, code == NOT_MEASURED ? 0 : code);
}

static bool get_sense_text(const void *job, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    return tree_value_text(value, sense_text(job));
}

static bool get_end_time(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const struct job *job = row;
    return write_ticks(leaf->context, job->latest ? period_row_read(job->latest)->ended_wall : 0,
                       value);
}

static bool get_address(const void *job, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    return operation_target(job, value);
}

struct tree_node *rttmon_latest_columns[] = {
    TREE_NODE(1, "completionTime", TREE_UNSIGNED, .get = get_completion_time),
    TREE_NODE(2, "sense", TREE_INTEGER, .get = get_sense),
    TREE_NODE(3, "applicationCode", TREE_INTEGER, .get = get_application_code),
    TREE_NODE(4, "text", TREE_TEXT, .get = get_sense_text),
    TREE_NODE(5, "time", TREE_TICKS, .get = get_end_time),
    TREE_NODE(6, "address", TREE_OCTETS, .get = get_address),
    NULL,
};
