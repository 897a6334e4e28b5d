#include "osi/frr/module.h"

#include <linux/capability.h>
#include <stdlib.h>
#include <string.h>

#include "osi/frr/watch.h"
#include "osi/module.h"

#define RUN_DIRECTORY "/var/run/frr"
#define PATHSPACE_MAX 64

struct config {
    char socket[sizeof RUN_DIRECTORY + PATHSPACE_MAX + sizeof "/isisd.vty"]; /* or empty */
};

struct source {
    struct event_base *loop;
    struct osi_stack *stack;
    struct config config;
    struct frr_watch *watch;
};

static bool parse_frr(void *context, const struct directive_arguments *arguments,
                      struct error *error)
{
    struct config *config = context;
    const char *pathspace = arguments->count ? arguments->words[0] : "";
    if (strlen(pathspace) > PATHSPACE_MAX || strpbrk(pathspace, "/."))
        return error_set(error,
                         "\"%s\" is not a pathspace; give the name that follows isisd's -N, of at "
                         "most %d octets and with no dot or slash",
                         pathspace, PATHSPACE_MAX);
    snprintf(config->socket, sizeof config->socket, RUN_DIRECTORY "/%s%sisisd.vty", pathspace,
             *pathspace ? "/" : "");
    return true;
}

/* A route may name any interface. */
static uint64_t capabilities(const void *config)
{
    return ((const struct config *)config)->socket[0] ? UINT64_C(1) << CAP_NET_RAW : 0;
}

static void take_routes(const struct frr_routes *routes, void *context)
{
    struct source *source = context;
    osi_stack_set_routes(source->stack, OSI_SOURCE_ISIS, routes->items, routes->count);
}

static void follow(struct source *source, const struct config *config)
{
    source->config = *config;
    source->watch = config->socket[0]
                        ? frr_watch_start(source->loop, config->socket, take_routes, source)
                        : NULL;
}

static void *open_source(const struct module_host *host, void *config, struct error *error UNUSED)
{
    struct source *source = alloc_zero(1, sizeof *source);
    source->loop = host->loop;
    source->stack = osi_module_stack(host);
    follow(source, config); /* it first connects from the loop, once root is dropped */
    return source;
}

static void reload_source(void *instance, void *config)
{
    struct source *source = instance;
    if (strcmp(source->config.socket, ((struct config *)config)->socket) == 0)
        return;
    frr_watch_stop(source->watch);
    take_routes(&(struct frr_routes){0}, source);
    follow(source, config);
}

static void close_source(void *instance)
{
    frr_watch_stop(((struct source *)instance)->watch);
    free(instance);
}

static const struct directive directives[] = {
    {"osi frr", "[PATHSPACE]", 0, 1, parse_frr, 0},
    {0},
};

const struct module osi_frr_module = {
    .name = "osi frr",
    .directives = directives,
    .config_size = sizeof(struct config),
    .capabilities = capabilities,
    .open = open_source,
    .reload = reload_source,
    .close = close_source,
};
