/* What the agent offers clnping, clntrace and CLNP jobs: the instance of osi_probe_module. */
#ifndef OSI_PROBE_SERVICE_H
#define OSI_PROBE_SERVICE_H

#include "osi/probe/echo.h"
#include "osi/probe/names.h"
#include "tree/request_table.h"

struct osi_service_config {
    struct osi_hosts *hosts;
    struct nsap *targets; /* prefixes; with none, every address is allowed */
    size_t target_count;
};

struct osi_service {
    const struct osi_service_config *config;
    struct osi_stack *stack;
    struct osi_names names;
    struct prober *prober;
    struct request_table probes, lookups;
    struct tree_rows extras;
    uint32_t last_extra;
};

/* Whether the configuration lets managers send CLNP at all, and to this address. */
bool osi_service_may_send(const struct osi_service *service, struct error *error);
bool osi_service_allows(const struct osi_service *service, const struct nsap *target,
                        struct error *error);

/* The tables, whose context is the service. */
extern struct tree_node osi_names_table, osi_probes_table, osi_lookups_table, osi_extras_table;
extern const struct request_table_kind osi_probe_requests, osi_lookup_requests;

void osi_extras_init(struct osi_service *service);
void osi_extras_release(struct osi_service *service);
echo_extra_fn osi_extras_add; /* its context is the service */

/* The columns of an echo_result, which osi.probes and osi.extraReplies both have. */
enum outcome_column {
    OUTCOME_STATE = 20,
    OUTCOME_RESPONDER,
    OUTCOME_RTT,
    OUTCOME_REASON,
    OUTCOME_REPLY_LIFETIME,
    OUTCOME_VIA_SKIPPED,
};

bool osi_outcome_value(const struct echo_result *result, const struct tree_node *leaf,
                       struct tree_value *value);

#define OSI_OUTCOME_COLUMNS(getter)                                                                \
    TREE_NODE(OUTCOME_STATE, "state", TREE_ENUM, .get = (getter), .labels = echo_states,           \
              .description = "What became of the request: an echo response answered it, an error " \
                             "report came, nothing came in time, or it could not leave."),         \
        TREE_NODE(OUTCOME_RESPONDER, "responder", TREE_NSAP, .get = (getter),                      \
                  .description = "The source of the response or the report."),                     \
        TREE_NODE(OUTCOME_RTT, "rtt", TREE_UNSIGNED, .get = (getter), .units = "microseconds",     \
                  .description = "The time until the response or the report came."),               \
        TREE_NODE(OUTCOME_REASON, "reason", TREE_UNSIGNED, .get = (getter), .max = UINT8_MAX,      \
                  .description =                                                                   \
                      "The reason for discard of ISO 8473, where the request was reported "        \
                      "or not sent."),                                                             \
        TREE_NODE(OUTCOME_REPLY_LIFETIME, "replyLifetime", TREE_UNSIGNED, .get = (getter),         \
                  .max = UINT8_MAX, .units = "half seconds",                                       \
                  .description = "What was left of the lifetime of the response or the report."),  \
        TREE_NODE(OUTCOME_VIA_SKIPPED, "viaSkipped", TREE_UNSIGNED, .get = (getter),               \
                  .description =                                                                   \
                      "How many systems of the source route the request had not passed when "      \
                      "it was answered. It has no value for none, or where the response "          \
                      "does not tell.")

#endif
