#include "traf/job/job_table.h"

#include <assert.h>

#include "traf/job/edits.h"
#include "traf/job/health.h"
#include "traf/job/job.h"
#include "traf/job/job_persist.h"
#include "traf/job/result_columns.h"
#include "traf/job/runner.h"
#include "traf/job/setting_columns.h"

static bool get_job_session(const void *row, const struct tree_node *leaf UNUSED,
                            struct tree_value *value)
{
    return tree_value_number(value, ((const struct job *)row)->session->id);
}

static bool get_job_vector(const void *row, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    uint8_t vector[JOB_VECTOR_SIZE];
    job_vector((struct job *)row, vector);
    return tree_value_octets(value, vector, sizeof vector);
}

static bool get_row_status(const void *row, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    return tree_value_number(value, job_row_status(row));
}

static bool get_address(const void *row, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    char text[ADDRESS_TEXT_SIZE];
    return runner_address(row, text) && tree_value_text(value, text);
}

static bool get_result(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return result_column_read(runner_results(row), leaf, value);
}

static bool get_error(const void *row, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    const char *error = ((const struct job *)row)->last_error;
    return error && tree_value_text(value, error);
}

/* The leaf's offset is that of a member of struct run_sums. */
static bool get_total(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    struct run_sums sums = health_sums(row);
    return ((const struct job *)row)->totals.since_wall &&
           tree_value_number(value, *(const int64_t *)((const char *)&sums + leaf->offset));
}

/* The same for what only replies can show. */
static bool get_reply_total(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return runner_results(row)->common.received != NOT_MEASURED && get_total(row, leaf, value);
}

static bool get_down_time(const void *row, const struct tree_node *leaf UNUSED,
                          struct tree_value *value)
{
    return tree_value_number(value, ((const struct job *)row)->totals.down_time / MILLISECOND);
}

static bool get_next_run(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return ((const struct job *)row)->state == JOB_STARTED && column_get_time(row, leaf, value);
}

static bool get_histogram(const void *row, const struct tree_node *leaf UNUSED,
                          struct tree_value *value)
{
    char text[TREE_OCTETS_MAX + 1];
    runner_histogram(row, text, sizeof text);
    return *text && tree_value_text(value, text);
}

static struct tree_rows *rows_of_jobs(void *traf)
{
    return &((struct traf *)traf)->jobs;
}

static void refresh_job(void *traf UNUSED, void *row)
{
    runner_refresh(row);
}

#define TOTAL(number, name, member, getter, units_, text)                                          \
    TREE_NODE(number, name, TREE_COUNTER64, TREE_FIELD(struct run_sums, member), .get = (getter),  \
              .units = (units_), .description = (text))
#define COUNT(number, name, member, units_, text)                                                  \
    TREE_NODE(number, name, TREE_COUNTER64, TREE_FIELD(struct job, totals.member),                 \
              .units = (units_), .description = (text))

static struct tree_node *job_columns[] = {
    TREE_NODE(1, "id", TREE_UNSIGNED, TREE_FIELD(struct job, id), ID_RANGE,
              .description = "The job's number. The agent does not hand one out twice."),
    TREE_NODE(2, "session", TREE_UNSIGNED, .get = get_job_session, .flags = TREE_CREATE_ONLY,
              ID_RANGE, .description = "The session that holds the job; 1 by default."),
    TREE_NODE(3, "state", TREE_ENUM, TREE_FIELD(struct job, state), .labels = job_states,
              .description = "The state of IEN 172. A job that repeats stays started, and one that "
                             "an error stops is aborted."),
    TREE_NODE(4, "command", TREE_ENUM, .get = edits_read_command, .flags = TREE_WRITABLE,
              .labels =
                  TREE_LABELS({TRAF_NO_COMMAND, "none"}, {TRAF_START, "start"},
                              {TRAF_ABORT, "abort"}, {TRAF_END, "end"}, {TRAF_RESET, "reset"}),
              .description = "Setting it gives a command. A start clears the results. A job that "
                             "an error stopped needs a reset before a start. It always reads 0."),
    TREE_NODE(5, "stateVector", TREE_OCTETS, .get = get_job_vector, .min = JOB_VECTOR_SIZE,
              .max = JOB_VECTOR_SIZE,
              .description = "The job state vector of IEN 172, section 4.3.2."),
    TREE_NODE(17, "rowStatus", TREE_ROW_STATUS, .get = get_row_status, .flags = TREE_WRITABLE,
              .description =
                  "createAndGo defines a job, and destroy ends it. After createAndWait it is "
                  "notReady until it has a host. Its settings need agree only once it is active, "
                  "and may change then too. One that is not active is kept until it is destroyed."),
    TREE_NODE(70, "address", TREE_TEXT, .get = get_address, .max = ADDRESS_TEXT_SIZE - 1,
              .description = "The address that the host stood for in the latest run."),
    TREE_NODE(71, "run", TREE_UNSIGNED, TREE_FIELD(struct job, runner.number),
              .description = "The number of the run that the results are of; 0 before the first."),
    TOTAL(72, "totalSent", sent, get_total, "packets",
          "Packets sent in all runs since the job was last started."),
    TOTAL(73, "totalLost", lost, get_reply_total, "packets",
          "Packets lost in all runs since the job was last started."),
    TREE_NODE(74, "alarms", TREE_UNSIGNED, TREE_FIELD(struct job, alarms),
              .description = "The thresholds that stand crossed, as a sum: loss 1, delay 2, "
                             "jitter 4 and certificate 8."),
    TREE_NODE(75, "rttHistogram", TREE_TEXT, .get = get_histogram,
              .description = "The round trips in up to 12 bins, as LIMIT:COUNT with spaces "
                             "between. A limit is a bin's upper edge in microseconds."),
    TREE_NODE(76, "health", TREE_ENUM, TREE_FIELD(struct job, health), .labels = health_labels,
              .description = "How the latest period was judged: up if replies came; degraded if "
                             "they came but an alarm stands, all were late, or some were lost and "
                             "there is no lossThreshold; down if none came or the run failed; "
                             "unknown if there is no period yet, or it says nothing of the path."),
    TREE_NODE(77, "healthSince", TREE_TEXT, TREE_FIELD(struct job, health_since_wall),
              .get = column_get_time, .max = TREE_TIME_MAX,
              .description = "When health last changed, in UTC, as in 2026-01-02T03:04:05.678Z."),
    TREE_NODE(78, "nextRun", TREE_TEXT, TREE_FIELD(struct job, runner.schedule.due_wall),
              .get = get_next_run, .max = TREE_TIME_MAX,
              .description = "When the next run is due, in UTC, if one is."),
    TREE_NODE(79, "discontinuityTime", TREE_TEXT, TREE_FIELD(struct job, totals.since_wall),
              .get = column_get_time, .max = TREE_TIME_MAX,
              .description = "When the totals, outages and downTime last began at 0, in UTC: at "
                             "the job's last start. Until that changes they only rise."),
    TOTAL(80, "totalReceived", received, get_reply_total, "packets",
          "Packets received in all runs since the job was last started."),
    TOTAL(81, "totalRttSum", rtt_sum, get_reply_total, "microseconds",
          "The sum of the round trips of those packets."),
    TOTAL(82, "totalLate", late, get_reply_total, "packets",
          "Those of totalLost whose reply came after the timeout."),
    TOTAL(83, "totalMissed", missed, get_total, "packets",
          "Packets that were due but not sent, since the job was last started."),
    COUNT(84, "totalPeriods", periods, "periods", "Periods judged since the job was last started."),
    COUNT(85, "totalPeriodsDown", periods_down, "periods", "Those of totalPeriods that were down."),
    COUNT(86, "totalPeriodsUnknown", periods_unknown, "periods",
          "Those of totalPeriods that said nothing of the path."),
    COUNT(87, "outages", outages, "outages",
          "How often the path has gone down since the job was last started."),
    TREE_NODE(
        88, "downTime", TREE_COUNTER64, .get = get_down_time, .units = "milliseconds",
        .description =
            "For how long the path has been down since the job was last started: from the start of "
            "each first period that was down to the start of the next that was not."),
    TOTAL(89, "totalUnsent", unsent, get_total, "packets",
          "Those of totalMissed that this host would not send. They count as loss."),
    TOTAL(90, "totalDropped", dropped, get_reply_total, "packets",
          "Those of totalLost that the agent's own socket dropped. They do not count as loss."),
    TREE_NODE(91, "pathDown", TREE_ENUM, TREE_FIELD(struct job, path_down), .labels = tree_truth,
              .description = "Whether pathDown has been raised, and pathUp has not followed."),
    TREE_NODE(92, "alarmSince", TREE_TEXT, TREE_FIELD(struct job, alarm_since_wall),
              .get = column_get_time, .max = TREE_TIME_MAX,
              .description =
                  "Since when a threshold has stood crossed or the path has been down, in "
                  "UTC. It has no value while neither is so."),
    TREE_NODE(COLUMN_SUSPENDED, "suspended", TREE_ENUM, TREE_FIELD(struct job, settings.suspended),
              .labels = tree_truth,
              .description =
                  "Whether its rowStatus is other than active, so that it cannot start."),
    NULL,
};

struct tree_node job_entry = {
    .number = 1,
    .name = "job",
    .type = TREE_ENTRY,
    .description = "One job: its settings, and the results of its latest run.",
    .index = TREE_NUMBERS(1),
};

struct tree_node job_table = {
    .number = 2,
    .name = "jobs",
    .type = TREE_TABLE,
    .description = "Jobs, which send test traffic. What was not measured has no value.",
    .rows = rows_of_jobs,
    .refresh = refresh_job,
    .writer = &job_writer,
    .children = TREE_CHILDREN(&job_entry),
};

void job_table_declare(void)
{
    static_assert(offsetof(struct job, settings) == 0, "the setting columns read a job");
    for (struct tree_node **column = job_columns; *column; column++)
        tree_adopt(&job_entry, *column);
    setting_columns_declare(&job_entry);
    result_columns_declare(&job_entry, get_result, get_error, false);
}
