#include "traf/job/job_table.h"

#include <assert.h>

#include "traf/job/edits.h"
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

static bool get_address(const void *row, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    const struct runner *runner = &((const struct job *)row)->runner;
    char text[ADDRESS_TEXT_SIZE];
    if (runner->peer.any.sa_family)
        return tree_value_text(value, address_format_host(&runner->peer, text));
    return *runner->link.address && tree_value_text(value, runner->link.address);
}

static bool get_total_sent(const void *row, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    const struct job *job = row;
    return job->results.common.sent != NOT_MEASURED &&
           tree_value_number(value, job->runner.earlier_sent + job->results.common.sent);
}

static bool get_total_lost(const void *row, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    const struct job *job = row;
    return job->results.common.lost != NOT_MEASURED &&
           tree_value_number(value, job->runner.earlier_lost + job->results.common.lost);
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
    TREE_NODE(17, "rowStatus", TREE_ROW_STATUS, .flags = TREE_WRITABLE,
              .description = "createAndGo defines a job, and destroy ends it."),
    TREE_NODE(70, "address", TREE_TEXT, .get = get_address,
              .description = "The address that the host stood for in the latest run."),
    TREE_NODE(71, "run", TREE_UNSIGNED, TREE_FIELD(struct job, runner.number),
              .description = "The number of the run that the results are of; 0 before the first."),
    TREE_NODE(72, "totalSent", TREE_COUNTER64, .get = get_total_sent, .units = "packets",
              .description = "Packets sent in all runs since the job was last started."),
    TREE_NODE(73, "totalLost", TREE_COUNTER64, .get = get_total_lost, .units = "packets",
              .description = "Packets lost in all runs since the job was last started."),
    TREE_NODE(74, "alarms", TREE_UNSIGNED, TREE_FIELD(struct job, alarms),
              .description = "The thresholds that stand crossed, as a sum: loss 1, delay 2 and "
                             "jitter 4."),
    TREE_NODE(75, "rttHistogram", TREE_TEXT, .get = get_histogram,
              .description = "The round trips in up to 12 bins, as LIMIT:COUNT with spaces "
                             "between. A limit is a bin's upper edge in microseconds."),
    TREE_NODE(104, "name", TREE_TEXT, TREE_FIELD(struct job, name), .max = JOB_NAME_MAX,
              .description = "The name under which the configuration file declares the job. It is "
                             "empty for any other job."),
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
    result_columns_declare(&job_entry, offsetof(struct job, results),
                           offsetof(struct job, last_error));
}
