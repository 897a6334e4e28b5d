#include "traf/job/objects.h"

#include <time.h>

#include "base/clock.h"
#include "traf/job/history.h"
#include "traf/job/model.h"
#include "traf/job/result_columns.h"

#define TIMEOUT_MAX_MS 60000
#define DSCP_MAX 63

#define LABELS(...) ((const struct tree_label[]){__VA_ARGS__, {0, NULL}})
#define NUMBERS(...) ((const uint32_t[]){__VA_ARGS__, 0})
#define CHILDREN(...) ((struct tree_node *[]){__VA_ARGS__, NULL})
#define SETTING(number, name, type, member, ...)                                                   \
    TREE_NODE(number, name, type, TREE_FIELD(struct job, settings.member), .flags = TREE_WRITABLE, \
              __VA_ARGS__)
#define ID_RANGE .min = 1, .max = INT32_MAX

static bool get_command(const void *row UNUSED, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    return tree_value_number(value, TRAF_NO_COMMAND);
}

static bool get_session_vector(const void *row, const struct tree_node *leaf UNUSED,
                               struct tree_value *value)
{
    uint8_t vector[SESSION_VECTOR_SIZE];
    session_vector(row, vector);
    return tree_value_octets(value, vector, sizeof vector);
}

static struct tree_rows *rows_of_sessions(void *traf)
{
    return &((struct traf *)traf)->sessions;
}

static struct tree_node *session_columns[] = {
    TREE_NODE(1, "id", TREE_UNSIGNED, TREE_FIELD(struct session, id), ID_RANGE,
              .description = "The session's number. Session 1 always exists."),
    TREE_NODE(2, "state", TREE_ENUM, TREE_FIELD(struct session, state),
              .labels = LABELS({SESSION_DEFINED, "defined"}, {SESSION_STARTED, "started"},
                               {SESSION_ABORTED, "aborted"}, {SESSION_ACTIVE, "active"}),
              .description = "The state of IEN 172. A session with a started job is active."),
    TREE_NODE(3, "command", TREE_ENUM, .get = get_command, .flags = TREE_WRITABLE,
              .labels = LABELS({TRAF_NO_COMMAND, "none"}, {TRAF_START, "start"},
                               {TRAF_ABORT, "abort"}, {TRAF_END, "end"}),
              .description = "Setting it gives a command. To abort an active session, or to end "
                             "any, ends its jobs. It always reads 0."),
    TREE_NODE(4, "stateVector", TREE_OCTETS, .get = get_session_vector, .min = SESSION_VECTOR_SIZE,
              .max = SESSION_VECTOR_SIZE,
              .description = "The session state vector of IEN 172, section 4.3.3."),
    TREE_NODE(5, "owner", TREE_TEXT, TREE_FIELD(struct session, owner), .flags = TREE_CREATE_ONLY,
              .max = SESSION_OWNER_SIZE - 1,
              .description = "Who made the session; by default, where that request came from."),
    TREE_NODE(6, "rowStatus", TREE_ROW_STATUS, .flags = TREE_WRITABLE,
              .description = "createAndGo defines a session, and destroy ends it."),
    NULL,
};

struct tree_node session_table = {
    .number = 1,
    .name = "sessions",
    .type = TREE_TABLE,
    .description = "Sessions, which hold jobs.",
    .rows = rows_of_sessions,
    .writer = &session_writer,
    .children = CHILDREN(TREE_NODE(1, "session", TREE_ENTRY, .index = NUMBERS(1),
                                   .children = session_columns, .description = "One session.")),
};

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
    return *runner->probe_link.address && tree_value_text(value, runner->probe_link.address);
}

static bool get_total_sent(const void *row, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    const struct job *job = row;
    return job->results.sent != NOT_MEASURED &&
           tree_value_number(value, job->runner.earlier_sent + job->results.sent);
}

static bool get_total_lost(const void *row, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    const struct job *job = row;
    return job->results.lost != NOT_MEASURED &&
           tree_value_number(value, job->runner.earlier_lost + job->results.lost);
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

const struct tree_label job_states[] = {
    {JOB_DEFINED, "defined"},
    {JOB_STARTED, "started"},
    {JOB_ABORTED, "aborted"},
    {JOB_DONE, "done"},
    {0, NULL},
};

static struct tree_node *job_columns[] = {
    TREE_NODE(1, "id", TREE_UNSIGNED, TREE_FIELD(struct job, id), ID_RANGE,
              .description = "The job's number. The agent does not hand one out twice."),
    TREE_NODE(2, "session", TREE_UNSIGNED, .get = get_job_session, .flags = TREE_CREATE_ONLY,
              ID_RANGE, .description = "The session that holds the job; 1 by default."),
    TREE_NODE(3, "state", TREE_ENUM, TREE_FIELD(struct job, state), .labels = job_states,
              .description = "The state of IEN 172. A job that repeats stays started, and one that "
                             "an error stops is aborted."),
    TREE_NODE(4, "command", TREE_ENUM, .get = get_command, .flags = TREE_WRITABLE,
              .labels = LABELS({TRAF_NO_COMMAND, "none"}, {TRAF_START, "start"},
                               {TRAF_ABORT, "abort"}, {TRAF_END, "end"}, {TRAF_RESET, "reset"}),
              .description = "Setting it gives a command. A start clears the results. A job that "
                             "an error stopped needs a reset before a start. It always reads 0."),
    TREE_NODE(5, "stateVector", TREE_OCTETS, .get = get_job_vector, .min = JOB_VECTOR_SIZE,
              .max = JOB_VECTOR_SIZE,
              .description = "The job state vector of IEN 172, section 4.3.2."),
    SETTING(6, "comment", TREE_TEXT, comment, .max = JOB_COMMENT_MAX,
            .description = "Any text, for the operator's use."),
    SETTING(7, "protocol", TREE_ENUM, protocol,
            .labels = LABELS({JOB_UDP, "udp"}, {JOB_TCP, "tcp"}, {JOB_STAMP, "stamp"},
                             {JOB_CONNECT, "connect"}, {JOB_CLNP, "clnp"}),
            .description = "What to send; udp by default. A connect job opens and closes TCP "
                           "connections."),
    SETTING(8, "mode", TREE_ENUM, mode, .labels = LABELS({JOB_ECHO, "echo"}, {JOB_SINK, "sink"}),
            .description =
                "Whether the far end returns packets or discards them; echo by default."),
    SETTING(9, "host", TREE_TEXT, host,
            .description = "Where to send: an IPv4 or IPv6 address, a name, or an NSAP."),
    SETTING(10, "port", TREE_UNSIGNED, port, .max = UINT16_MAX,
            .description = "The port to send to. The default, 0, stands for 7 (echo), 9 (sink) or "
                           "862 (STAMP)."),
    SETTING(11, "duration", TREE_UNSIGNED, duration_ms, .units = "milliseconds",
            .description = "For how long a run sends; 0 for no limit. The default is 10 seconds, "
                           "or 0 for a job that is defined with a count."),
    SETTING(12, "count", TREE_UNSIGNED, count, .units = "packets",
            .description = "How many packets a run sends; 0, the default, for no limit."),
    SETTING(13, "rate", TREE_UNSIGNED, rate, .max = JOB_RATE_MAX, .units = "packets a second",
            .description = "How fast to send; 0 for unpaced, and 10 by default."),
    SETTING(14, "window", TREE_UNSIGNED, window, .units = "packets",
            .description = "How many packets may await a reply; 0, the default, for no limit."),
    SETTING(15, "sizeMin", TREE_UNSIGNED, size_min, .max = JOB_SIZE_MAX, .units = "octets",
            .description = "The smallest payload; 64 by default. Sizes are drawn evenly."),
    SETTING(16, "sizeMax", TREE_UNSIGNED, size_max, .max = JOB_SIZE_MAX, .units = "octets",
            .description = "The largest payload; 64 by default."),
    TREE_NODE(17, "rowStatus", TREE_ROW_STATUS, .flags = TREE_WRITABLE,
              .description = "createAndGo defines a job, and destroy ends it."),
    SETTING(18, "persistent", TREE_ENUM, persistent, .labels = tree_truth,
            .description = "Whether the job survives a restart of the agent; false by default."),
    SETTING(19, "dscp", TREE_UNSIGNED, dscp, .max = DSCP_MAX,
            .description = "The differentiated services code point; 0 by default."),
    SETTING(20, "source", TREE_TEXT, source, .max = ADDRESS_TEXT_SIZE - 1,
            .description = "The address to send from. By default the routes choose."),
    SETTING(21, "interface", TREE_TEXT, interface, .max = IF_NAMESIZE - 1,
            .description = "The interface or VRF to send through. By default the routes choose."),
    SETTING(22, "ttl", TREE_UNSIGNED, ttl, .max = UINT8_MAX,
            .description = "The time to live or hop limit; 0, the default, for the system's."),
    SETTING(23, "dontFragment", TREE_ENUM, dont_fragment, .labels = tree_truth,
            .description = "Whether datagrams must cross the path whole; false by default."),
    SETTING(24, "timeout", TREE_UNSIGNED, timeout_ms, .min = 1, .max = TIMEOUT_MAX_MS,
            .units = "milliseconds",
            .description = "After how long with no reply a packet is lost; 1 second by default."),
    SETTING(25, "bitRate", TREE_UNSIGNED, bit_rate, .units = "bits a second",
            .description = "The rate as payload bits. Unless it is 0, the default, it sets rate."),
    SETTING(26, "spacing", TREE_ENUM, spacing,
            .labels = LABELS({JOB_EVEN, "even"}, {JOB_POISSON, "poisson"}),
            .description = "Whether the gaps between packets are equal, the default, or random."),
    SETTING(27, "interval", TREE_UNSIGNED, interval_ms, .units = "milliseconds",
            .description = "The time from the start of one run to the next; 0, the default, for a "
                           "single run."),
    SETTING(28, "history", TREE_UNSIGNED, history, .max = HISTORY_MAX, .units = "runs",
            .description = "How many past runs to keep; 100 by default."),
    SETTING(29, "stateful", TREE_ENUM, stateful, .labels = tree_truth,
            .description = "Whether the STAMP reflector is known to number its own replies. With "
                           "false, the default, loss is split only once a reply proves that."),
    RESULT_COLUMNS(struct job, last_error),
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
    SETTING(100, "lossThreshold", TREE_UNSIGNED, loss_threshold, .max = PARTS_PER_MILLION,
            .units = "parts per million",
            .description = "The loss that raises an alarm; 0, the default, for none."),
    SETTING(101, "delayThreshold", TREE_UNSIGNED, delay_threshold, .units = "microseconds",
            .description = "The mean round trip that raises an alarm; 0, the default, for none."),
    SETTING(102, "jitterThreshold", TREE_UNSIGNED, jitter_threshold, .units = "microseconds",
            .description = "The jitter that raises an alarm; 0, the default, for none."),
    SETTING(103, "hysteresis", TREE_UNSIGNED, hysteresis, .max = 100, .units = "percent",
            .description = "How far below its threshold a figure must fall to clear the alarm; 20 "
                           "by default."),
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
    .index = NUMBERS(1),
    .children = job_columns,
};

struct tree_node job_table = {
    .number = 2,
    .name = "jobs",
    .type = TREE_TABLE,
    .description = "Jobs, which send test traffic. What was not measured has no value.",
    .rows = rows_of_jobs,
    .refresh = refresh_job,
    .writer = &job_writer,
    .children = CHILDREN(&job_entry),
};

static bool get_start_time(const void *row, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    int64_t began = ((const struct past_run *)row)->began_wall;
    time_t seconds = began / SECOND;
    struct tm parts;
    char text[64];
    size_t length = strftime(text, sizeof text, "%FT%T", gmtime_r(&seconds, &parts));
    snprintf(text + length, sizeof text - length, ".%03dZ", (int)(began % SECOND / MILLISECOND));
    return tree_value_text(value, text);
}

static struct tree_rows *rows_of_history(void *traf)
{
    return &((struct traf *)traf)->history;
}

static struct tree_node *history_columns[] = {
    TREE_NODE(1, "job", TREE_UNSIGNED, TREE_FIELD(struct past_run, job), ID_RANGE,
              .description = "The id of the job."),
    TREE_NODE(2, "number", TREE_UNSIGNED, TREE_FIELD(struct past_run, number), .min = 1,
              .max = UINT32_MAX, .description = "The number of the run; a job's first is 1."),
    TREE_NODE(3, "startTime", TREE_TEXT, .get = get_start_time,
              .description = "When the run began, in UTC, as in 2026-01-02T03:04:05.678Z."),
    RESULT_COLUMNS(struct past_run, error),
    NULL,
};

static bool get_next_job_id(const void *object, const struct tree_node *leaf UNUSED,
                            struct tree_value *value)
{
    const struct traf *traf = object;
    return tree_value_number(value, job_free_id(traf, traf->next_job_id));
}

struct tree_node traf_node = {
    .number = 3,
    .name = "traf",
    .type = TREE_DICT,
    .description = "Test traffic, after IEN 172.",
    .children = CHILDREN(
        &session_table, &job_table,
        TREE_NODE(3, "nextJobId", TREE_UNSIGNED, .get = get_next_job_id, ID_RANGE,
                  .description = "An id that no job has had, under which to create the next."),
        TREE_NODE(4, "history", TREE_TABLE, .rows = rows_of_history,
                  .description = "The results of each job's past runs. They go when the job ends.",
                  .children = CHILDREN(TREE_NODE(1, "run", TREE_ENTRY, .index = NUMBERS(1, 2),
                                                 .children = history_columns,
                                                 .description = "One past run.")))),
};

/* Each carries the job's id, session, state and host, and some the leaves that follow. */
#define JOB_EVENT(code_, name_, text, ...)                                                         \
    {                                                                                              \
        .code = (code_), .name = (name_), .description = (text), .subject = &job_table,            \
        .leaves = (const uint32_t[]){1, 2, 3, 9, __VA_ARGS__},                                     \
    }

const struct tree_event_type job_started_event =
    JOB_EVENT(EVENT_JOB_STARTED, "jobStarted", "A job has started.", 0);
const struct tree_event_type job_done_event =
    JOB_EVENT(EVENT_JOB_DONE, "jobDone", "A job has run to its end.", 30, 31, 32, 38, 0);
const struct tree_event_type job_aborted_event =
    JOB_EVENT(EVENT_JOB_ABORTED, "jobAborted", "A manager or user has aborted a job.", 0);
const struct tree_event_type job_ended_event =
    JOB_EVENT(EVENT_JOB_ENDED, "jobEnded", "A job has been ended, and is gone.", 0);
const struct tree_event_type job_error_event =
    JOB_EVENT(EVENT_JOB_ERROR, "jobError",
              "A job has met an error. Its state says whether it goes on.", 43, 0);
const struct tree_event_type threshold_crossed_event =
    JOB_EVENT(EVENT_THRESHOLD_CROSSED, "thresholdCrossed",
              "A job's loss, delay or jitter has reached its threshold.", 38, 42, 49, 74, 0);
const struct tree_event_type threshold_cleared_event =
    JOB_EVENT(EVENT_THRESHOLD_CLEARED, "thresholdCleared",
              "A job's loss, delay or jitter is back under its threshold.", 38, 42, 49, 74, 0);

const struct tree_event_type session_changed_event = {
    .code = EVENT_SESSION_CHANGED,
    .name = "sessionChanged",
    .description = "A session has been defined, started, aborted or ended.",
    .subject = &session_table,
    .leaves = NUMBERS(1, 2, 5),
};
