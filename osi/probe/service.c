#include "osi/probe/service.h"

bool osi_service_may_send(const struct osi_service *service, struct error *error)
{
    return osi_stack_has_address(service->stack) ||
           error_set(error, "the agent has no OSI address; add \"osi address NSAP interface NAME\" "
                            "on the agent");
}

/* As with routes, a title stands for every selector of its system. */
static bool covers(const struct nsap *prefix, const struct nsap *address)
{
    struct nsap title = title_of(address);
    return (prefix->length <= address->length &&
            memcmp(prefix->octets, address->octets, prefix->length) == 0) ||
           (prefix->length >= OSI_TITLE_MIN && nsap_equal(prefix, &title));
}

bool osi_service_allows(const struct osi_service *service, const struct nsap *target,
                        struct error *error)
{
    const struct osi_service_config *config = service->config;
    for (size_t i = 0; i < config->target_count; i++)
        if (covers(&config->targets[i], target))
            return true;
    char text[NSAP_TEXT_SIZE];
    nsap_format(target, text);
    return config->target_count == 0 ||
           error_set(error, "%s is not an allowed target; add \"osi target %s\" on the agent", text,
                     text);
}

bool osi_outcome_value(const struct echo_result *result, const struct tree_node *leaf,
                       struct tree_value *value)
{
    switch (leaf->number) {
    case OUTCOME_STATE:
        return tree_value_number(value, result->state);
    case OUTCOME_REASON:
        return echo_has_reason(result) && tree_value_number(value, result->reason);
    case OUTCOME_VIA_SKIPPED:
        return result->via_skipped && tree_value_number(value, result->via_skipped);
    case OUTCOME_RESPONDER:
        return echo_has_responder(result) &&
               tree_value_octets(value, result->responder.octets, result->responder.length);
    default:
        return echo_has_responder(result) &&
               tree_value_number(value,
                                 leaf->number == OUTCOME_RTT ? result->rtt_us : result->lifetime);
    }
}
