/* HTTP and HTTPS. The host is a URL. A packet is a GET on a new connection, and is received only if
 * its reply is good; its round trip runs from the look-up to the last octet. */
#include "traf/probes/http/http.h"

#include "traf/probes/probe_type.h"

#define REQUESTS_A_SECOND_MAX 100
#define REDIRECTS_MAX 10
#define STATUS_MIN 100
#define STATUS_MAX 599

enum {
    COLUMN_STATUS = 121,
    COLUMN_REDIRECTS,
};

static const struct tree_node *const settings[] = {
    SETTING_EXPECT(struct http_settings),
    TREE_NODE(COLUMN_STATUS, "status", TREE_UNSIGNED, TREE_FIELD(struct http_settings, status),
              .max = STATUS_MAX,
              .description = "The one status that an http job takes for good; 0, the default, for "
                             "any from 200 to 399."),
    TREE_NODE(COLUMN_REDIRECTS, "redirects", TREE_UNSIGNED,
              TREE_FIELD(struct http_settings, redirects), .max = REDIRECTS_MAX,
              .description = "How many redirects an http job follows; 5 by default. With 0 it "
                             "judges the redirect itself."),
    NULL,
};

static bool check(const struct run_settings *run, const void *own_settings,
                  struct tree_refusal *refusal)
{
    const struct http_settings *own = own_settings;
    if (run->port)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_PORT, "give the port in the URL");
    if (own->status && own->status < STATUS_MIN)
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_STATUS, "a status is from %d to %d",
                           STATUS_MIN, STATUS_MAX);
    return true;
}

static const struct run_ops *choose_run(const void *own UNUSED)
{
    return &http_ops;
}

enum {
    WRONG_ANSWERS = HTTP_TIMES,
    STATUS,
    CERTIFICATE_DAYS
};

static const struct probe_result results[] = {
    [TIME_RESOLVE] = {RESULT_DELAY(135, "resolveTime",
                                   .description =
                                       "The mean time that an HTTP request took to look up names."),
                      "steps", "resolve ", ""},
    [TIME_CONNECT] = {RESULT_DELAY(
                          136, "connectTime",
                          .description =
                              "The mean time that an HTTP request took to open connections."),
                      "steps", "connect ", ""},
    [TIME_HANDSHAKE] = {RESULT_DELAY(
                            137, "handshakeTime",
                            .description =
                                "The mean time that an HTTP request took for TLS handshakes."),
                        "steps", "TLS ", ""},
    [TIME_FIRST_OCTET] =
        {RESULT_DELAY(
             138, "firstOctetTime",
             .description =
                 "The mean time from the start of an HTTP request until its last reply began."),
         "reply", "first octet after ", ""},
    [TIME_LAST_OCTET] =
        {RESULT_DELAY(
             139, "lastOctetTime",
             .description =
                 "The same until that reply ended. Unlike rttMean, it covers wrong answers too."),
         "reply", "last after ", ""},
    [WRONG_ANSWERS] = RESULT_WRONG_ANSWERS,
    [STATUS] = {TREE_NODE(134, "httpStatus", TREE_UNSIGNED,
                          .description = "The status of the latest HTTP reply."),
                "answer", "status ", ""},
    [CERTIFICATE_DAYS] = {TREE_NODE(COLUMN_CERTIFICATE_DAYS, "certificateDays", TREE_UNSIGNED,
                                    .units = "days",
                                    .description =
                                        "The whole days left on the server's latest certificate, "
                                        "or the fewest over its redirects; 0 once it has expired."),
                          "certificate", "", " left"},
    {0},
};

static void read_results(const struct run_counters *common, int64_t *values)
{
    const struct http_counters *counters = (const struct http_counters *)common;
    for (size_t i = 0; i < HTTP_TIMES; i++)
        values[i] = series_mean_us(&counters->times[i]);
    values[WRONG_ANSWERS] = counters->wrong_answers;
    if (counters->status)
        values[STATUS] = counters->status;
    if (counters->certificate_days.count)
        values[CERTIFICATE_DAYS] = counters->certificate_days.latest;
}

const struct probe_type http_probe = {
    .number = 9,
    .name = "http",
    .summary = "Fetch a page; HOST is an http or https URL.",
    .measures = MEASURES_REPLIES,
    .default_rate = 1,
    .default_timeout_ms = 5000,
    .rate_max = REQUESTS_A_SECOND_MAX,
    .has_no_sink = true,
    .trace_method = "tcp",
    .split_url = http_split_url,
    .settings = settings,
    .default_settings = &(const struct http_settings){.redirects = 5},
    .settings_size = sizeof(struct http_settings),
    .check = check,
    .results = results,
    .read_results = read_results,
    .run = {.counters_size = sizeof(struct http_counters)},
    .choose_run = choose_run,
};
