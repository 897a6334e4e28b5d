/* What the agent offers clnping, clntrace and CLNP jobs: the instance of osi_probe_module. */
#ifndef OSI_PROBE_SERVICE_H
#define OSI_PROBE_SERVICE_H

#include "osi/probe/echo.h"
#include "osi/probe/names.h"
#include "osi/probe/request_table.h"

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
};

/* Whether the configuration lets managers send CLNP at all, and to this address. */
bool osi_service_may_send(const struct osi_service *service, struct error *error);
bool osi_service_allows(const struct osi_service *service, const struct nsap *target,
                        struct error *error);

/* The tables, whose context is the service. */
extern struct tree_node osi_names_table, osi_probes_table, osi_lookups_table;
extern const struct request_table_kind osi_probe_requests, osi_lookup_requests;

#endif
