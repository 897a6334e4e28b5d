/* A probe type is one protocol that jobs can speak. It declares its settings, results and limits,
 * and supplies the operations of a run. The job table, the MIB, the configuration file, the saved
 * state and hempctl all follow from this. CONTRIBUTING.md says how to add one. */
#ifndef TRAF_PROBES_PROBE_TYPE_H
#define TRAF_PROBES_PROBE_TYPE_H

#include "traf/engine/packets.h"
#include "traf/probes/carrier.h"
#include "traf/probes/columns.h"
#include "traf/stats/spread.h"
#include "tree/node.h"

#define PROBE_RESULTS_MAX 16

/* A result that only this type has. */
struct probe_result {
    const struct tree_node *leaf; /* a number with no field or getter */
    /* In hempctl's report: the label of its line, and the words around its value. */
    const char *line, *before, *after;
};

struct probe_type {
    uint32_t number;     /* in the column `protocol` */
    const char *name;    /* its label there, and hempctl's option */
    const char *summary; /* the help for that option */

    uint16_t port, sink_port;         /* the defaults; 0 where there is none */
    uint32_t size_min, sink_size_min; /* the smallest payload in each mode */
    const char *size_reason;          /* ends "the least is N, " */
    unsigned measures;                /* enum measures, in echo mode */
    bool always_answered;             /* it has replies even in sink mode */
    bool reconnects;                  /* each packet is a connection: IEN 172's restart bit */
    bool has_no_sink;
    /* Where the usual ones would not suit; else 0. The first two are for a job that is defined
     * without that setting. */
    uint32_t default_rate, default_timeout_ms, rate_max;
    uint8_t default_ttl;      /* like the first two */
    const char *trace_method; /* what follows its packets best; NULL for icmp */

    /* Optional: the host is a URL, and this finds the name or address in it, and the port. */
    bool (*split_url)(const char *url, char host[HOST_TEXT_SIZE], uint16_t *port,
                      struct error *error);

    /* Its own settings: fields of a structure, ended by NULL. All four are optional. */
    const struct tree_node *const *settings;
    const void *default_settings;
    size_t settings_size;
    bool (*check)(const struct run_settings *settings, const void *own,
                  struct tree_refusal *refusal);

    /* Optional: the smallest payload with those settings, in place of `size_min`. */
    uint32_t (*size_needed)(const void *own);
    /* Optional: when a job is given a key, the value for one of them that it was not given, or 0.
     */
    int64_t (*implied_by_key)(const void *own, uint32_t column);

    /* Its own results, ended by a NULL leaf. `read_results` gets one value for each, in that order,
     * already set to NOT_MEASURED. Both are optional. */
    const struct probe_result *results;
    void (*read_results)(const struct run_counters *counters, int64_t *values);

    /* Optional: the bits of enum traf_tcp_bit for the job's state vector. */
    uint16_t (*tcp_state)(const struct run_counters *counters);

    /* NULL where the host is an IP address or a name of one. */
    const struct carrier *carrier;

    struct run_ops run;
    /* Optional: the operations for some own settings. `run` then has only their `counters_size`. */
    const struct run_ops *(*choose_run)(const void *own);

    /* Optional, and both or neither: a run whose counters go on with a spread, and that spread. */
    const struct run_ops *run_with_spread;
    const struct spread *(*spread_of)(const struct run_counters *counters);
};

/* For the check of a type that has no ports: refuses each setting that needs them. */
static inline bool probe_check_no_ports(const struct run_settings *settings, const char *why,
                                        struct tree_refusal *refusal)
{
    uint32_t column = settings->port          ? COLUMN_PORT
                      : settings->source_port ? COLUMN_SOURCE_PORT
                      : settings->flows > 1   ? COLUMN_FLOWS
                      : settings->any_port    ? COLUMN_ANY_PORT
                                              : 0;
    return !column || tree_refuse(refusal, TREE_INCONSISTENT, column, "%s", why);
}

/* A setting and results that several types have. */
#define SETTING_EXPECT(type)                                                                       \
    TREE_NODE(120, "expect", TREE_TEXT, TREE_FIELD(type, expect),                                  \
              .description =                                                                       \
                  "What a good answer must have: for dns an address, a name or a piece of text "   \
                  "among its records, and for http a piece of the body. By default any will do.")
#define RESULT_WRONG_ANSWERS                                                                       \
    {RESULT_PACKETS(131, "wrongAnswers",                                                           \
                    .description = "Lost packets that had an answer, but with an error code or "   \
                                   "status, or without what was expected."),                       \
     "answer", "", " wrong"}
#define RESULT_RETRANSMISSIONS                                                                     \
    {TREE_NODE(53, "retransmissions", TREE_COUNTER64, .units = "segments",                         \
               .description = "TCP segments that this end sent again."),                           \
     "octets", "", " retransmissions"}

/* Declarations of results, for the usual units. */
#define RESULT_PACKETS(number, name, ...)                                                          \
    TREE_NODE(number, name, TREE_COUNTER64, .units = "packets", __VA_ARGS__)
#define RESULT_DELAY(number, name, ...)                                                            \
    TREE_NODE(number, name, TREE_UNSIGNED, .units = "microseconds", __VA_ARGS__)

#endif
