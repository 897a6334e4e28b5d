/* Queries to one DNS server. A packet is a query, and is received only if its answer is good. */
#include "traf/probes/dns/queries.h"
#include "traf/probes/probe_type.h"

#define DNS_PORT 53
#define QUERIES_A_SECOND_MAX 1000 /* so that no id comes again within the longest timeout */

enum {
    COLUMN_QUERY = 117,
    COLUMN_RECORD,
    COLUMN_TRANSPORT,
};

static const struct tree_node *const settings[] = {
    TREE_NODE(COLUMN_QUERY, "query", TREE_TEXT, TREE_FIELD(struct dns_settings, query),
              .description =
                  "The name that a dns job asks for. With record ptr it may be an address."),
    TREE_NODE(COLUMN_RECORD, "record", TREE_ENUM, TREE_FIELD(struct dns_settings, record),
              .labels = TREE_LABELS({DNS_A, "a"}, {DNS_NS, "ns"}, {DNS_CNAME, "cname"},
                                    {DNS_SOA, "soa"}, {DNS_PTR, "ptr"}, {DNS_MX, "mx"},
                                    {DNS_TXT, "txt"}, {DNS_AAAA, "aaaa"}, {DNS_SRV, "srv"},
                                    {DNS_NAPTR, "naptr"}, {DNS_DS, "ds"}, {DNS_DNSKEY, "dnskey"},
                                    {DNS_HTTPS, "https"}, {DNS_CAA, "caa"}),
              .description = "The type of record that a dns job asks for; a by default."),
    TREE_NODE(COLUMN_TRANSPORT, "transport", TREE_ENUM, TREE_FIELD(struct dns_settings, transport),
              .labels = TREE_LABELS({TRANSPORT_UDP, "udp"}, {TRANSPORT_TCP, "tcp"}),
              .description = "How a dns job asks; udp by default."),
    SETTING_EXPECT(struct dns_settings),
    NULL,
};

static bool check(const struct run_settings *run, const void *own_settings,
                  struct tree_refusal *refusal)
{
    const struct dns_settings *own = own_settings;
    struct error error;
    if (!*own->query)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_QUERY,
                           "a dns job needs a query, the name to ask for; its host is the server");
    if (!dns_query_make(own->query, own->record, &(struct dns_query){0}, &error))
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_QUERY, "query: %s", error.text);
    return own->transport == TRANSPORT_UDP || !run->any_port ||
           tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_ANY_PORT, "anyPort is for transport udp");
}

static const struct run_ops *choose_run(const void *own)
{
    return ((const struct dns_settings *)own)->transport == TRANSPORT_TCP ? &dns_tcp_ops
                                                                          : &dns_udp_ops;
}

enum {
    WRONG_ANSWERS,
    RESPONSE_CODE,
    ANSWER_RECORDS,
    RETRANSMISSIONS
};

static const struct probe_result results[] = {
    [WRONG_ANSWERS] = RESULT_WRONG_ANSWERS,
    [RESPONSE_CODE] = {TREE_NODE(132, "responseCode", TREE_ENUM, .labels = dns_code_labels,
                                 .description = "The code of a DNS server's latest answer."),
                       "answer", "", ""},
    [ANSWER_RECORDS] = {TREE_NODE(133, "answerRecords", TREE_UNSIGNED, .units = "records",
                                  .description = "How many records that answer had."),
                        "answer", "records ", ""},
    [RETRANSMISSIONS] = RESULT_RETRANSMISSIONS,
    {0},
};

static void read_results(const struct run_counters *common, int64_t *values)
{
    const struct dns_counters *counters = (const struct dns_counters *)common;
    values[WRONG_ANSWERS] = counters->wrong_answers;
    if (counters->was_answered) {
        values[RESPONSE_CODE] = counters->code;
        values[ANSWER_RECORDS] = counters->records;
    }
    if (counters->by_tcp)
        values[RETRANSMISSIONS] = counters->retransmissions;
}

const struct probe_type dns_probe = {
    .number = 8,
    .name = "dns",
    .summary = "Ask a DNS server, which is HOST, for --query.",
    .port = DNS_PORT,
    .measures = MEASURES_REPLIES | MEASURES_DATAGRAMS,
    .default_rate = 1,
    .rate_max = QUERIES_A_SECOND_MAX,
    .has_no_sink = true,
    .trace_method = "udp",
    .settings = settings,
    .default_settings = &(const struct dns_settings){DNS_A, TRANSPORT_UDP, "", ""},
    .settings_size = sizeof(struct dns_settings),
    .check = check,
    .results = results,
    .read_results = read_results,
    .run = {.counters_size = sizeof(struct dns_counters)},
    .choose_run = choose_run,
};
