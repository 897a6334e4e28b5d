#include "traf/ien172/module.h"

#include <stdlib.h>

#include "base/ports.h"
#include "base/quantity.h"
#include "traf/ien172/server.h"
#include "traf/ien172/wire.h"
#include "traf/job/module.h"

struct config {
    struct address_list listeners;
    struct ien172_policy policy;
};

static bool parse_listen(void *context, const struct directive_arguments *arguments,
                         struct error *error)
{
    struct config *config = context;
    return address_list_add(&config->listeners, arguments->words[0], IEN172_PORT, error);
}

static bool parse_allow(void *context, const struct directive_arguments *arguments,
                        struct error *error)
{
    struct config *config = context;
    return prefix_list_add(&config->policy.allowed, arguments->words[0], error);
}

static bool parse_ports(void *context, const struct directive_arguments *arguments,
                        struct error *error)
{
    struct config *config = context;
    int64_t echo;
    int64_t sink;
    if (!quantity_integer(arguments->words[0], 1, UINT16_MAX, &echo, error) ||
        !quantity_integer(arguments->words[1], 1, UINT16_MAX, &sink, error))
        return false;
    config->policy.echo_port = echo;
    config->policy.sink_port = sink;
    return true;
}

static void set_defaults(void *context)
{
    struct config *config = context;
    config->policy.echo_port = ECHO_PORT;
    config->policy.sink_port = SINK_PORT;
}

static void release_config(void *context)
{
    struct config *config = context;
    free(config->listeners.items);
    free(config->policy.allowed.items);
}

static void reload_port(void *server, void *context)
{
    const struct config *config = context;
    ien172_server_apply(server, &config->policy);
}

static void *open_port(const struct module_host *host, void *context, struct error *error)
{
    const struct config *config = context;
    struct ien172_server *server =
        ien172_server_create(host->loop, module_instance(host, &traf_module));
    ien172_server_apply(server, &config->policy);
    for (size_t i = 0; i < config->listeners.count; i++) {
        if (!ien172_server_listen(server, &config->listeners.items[i], error)) {
            ien172_server_destroy(server);
            return NULL;
        }
        module_listens(host, "traf", &config->listeners.items[i]);
    }
    return server;
}

static void stop_port(void *server)
{
    ien172_server_stop(server);
}

static void close_port(void *server)
{
    ien172_server_destroy(server);
}

static const struct directive directives[] = {
    {"traf listen", "ADDR[:PORT]", 1, 1, parse_listen, DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {"traf allow", "PREFIX", 1, 1, parse_allow, DIRECTIVE_REPEATS},
    {"traf ports", "ECHO SINK", 2, 2, parse_ports, 0},
    {0},
};

const struct module ien172_module = {
    .name = "ien172",
    .directives = directives,
    .config_size = sizeof(struct config),
    .config_defaults = set_defaults,
    .config_release = release_config,
    .open = open_port,
    .reload = reload_port,
    .stop = stop_port,
    .close = close_port,
};
