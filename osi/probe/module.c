#include "osi/probe/module.h"

#include <stdlib.h>

#include "base/log.h"
#include "osi/mib/mib.h"
#include "osi/module.h"
#include "osi/probe/service.h"

static struct tree_node *tables[] = {&osi_names_table,
                                     &osi_probes_table,
                                     &osi_lookups_table,
                                     &all_routes_node,
                                     &interfaces_node,
                                     &osi_extras_table,
                                     NULL};

static struct tree_node osi_node = {
    .number = 5,
    .name = "osi",
    .type = TREE_DICT,
    .children = tables,
    .description = "What CLNS-MIB lacks: names, all routes, interfaces, and the probes of clnping "
                   "and clntrace.",
};

static bool parse_hosts(void *context, const struct directive_arguments *arguments,
                        struct error *error)
{
    struct osi_service_config *config = context;
    config->hosts = osi_hosts_load(arguments->words[0], error);
    if (config->hosts && tree_rows_count(osi_hosts_rows(config->hosts)) == 0)
        log_warning("osi hosts: %s has no names; each line is an NSAP and its names",
                    arguments->words[0]);
    return config->hosts != NULL;
}

static bool parse_target(void *context, const struct directive_arguments *arguments,
                         struct error *error)
{
    struct osi_service_config *config = context;
    config->targets = alloc_append(config->targets, config->target_count, sizeof *config->targets);
    return nsap_parse(arguments->words[0], &config->targets[config->target_count++], error);
}

static bool check_config(void *context, struct error *error UNUSED)
{
    struct osi_service_config *config = context;
    if (!config->hosts)
        config->hosts = osi_hosts_load_default();
    return true;
}

static void release_config(void *context)
{
    struct osi_service_config *config = context;
    osi_hosts_destroy(config->hosts);
    free(config->targets);
}

static void reload_service(void *instance, void *config)
{
    struct osi_service *service = instance;
    service->config = config;
    service->names.hosts = service->config->hosts;
}

static void *open_service(const struct module_host *host, void *config, struct error *error UNUSED)
{
    struct osi_service *service = alloc_zero(1, sizeof *service);
    service->stack = osi_module_stack(host);
    service->names = (struct osi_names){.loop = host->loop, .resolver = host->resolver};
    service->prober = prober_create(host->loop, service->stack, osi_extras_add, service);
    osi_extras_init(service);
    request_table_init(&service->probes, &osi_probe_requests, host->loop);
    request_table_init(&service->lookups, &osi_lookup_requests, host->loop);
    reload_service(service, config);
    return service;
}

static void close_service(void *instance)
{
    struct osi_service *service = instance;
    request_table_release(&service->probes);
    request_table_release(&service->lookups);
    prober_destroy(service->prober);
    osi_extras_release(service);
    free(service);
}

static const struct directive directives[] = {
    {"osi hosts", "FILE", 1, 1, parse_hosts, 0},
    {"osi target", "PREFIX", 1, 1, parse_target, DIRECTIVE_REPEATS},
    {0},
};

const struct module osi_probe_module = {
    .name = "osi probe",
    .directives = directives,
    .objects = (struct tree_node *const[]){&osi_node, NULL},
    .config_size = sizeof(struct osi_service_config),
    .config_release = release_config,
    .config_check = check_config,
    .open = open_service,
    .reload = reload_service,
    .close = close_service,
};
