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
