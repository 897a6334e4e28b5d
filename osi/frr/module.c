#include "osi/frr/module.h"

#include <linux/capability.h>
#include <stdlib.h>
#include <string.h>

#include "base/quantity.h"
#include "osi/frr/source.h"
#include "osi/module.h"

#define RUN_DIRECTORY "/var/run/frr"
#define PATHSPACE_MAX 64

struct config {
    char socket[sizeof RUN_DIRECTORY + PATHSPACE_MAX + sizeof "/isisd.vty"]; /* or empty */
    bool share;
};

struct instance {
    struct event_base *loop;
    struct osi_stack *stack;
    struct config config;
    struct frr_source *source; /* or NULL */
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

static bool parse_share(void *config, const struct directive_arguments *arguments,
                        struct error *error)
{
    return quantity_switch(arguments->words[0], &((struct config *)config)->share, error);
}

static void set_defaults(void *config)
{
    ((struct config *)config)->share = true;
}

/* A route may name any interface. */
static uint64_t capabilities(const void *config)
{
    return ((const struct config *)config)->socket[0] ? UINT64_C(1) << CAP_NET_RAW : 0;
}

static void apply(void *context, void *part)
{
    struct instance *instance = context;
    const struct config *config = part;
    if (strcmp(instance->config.socket, config->socket) != 0) {
        frr_source_stop(instance->source);
        osi_stack_set_routes(instance->stack, OSI_SOURCE_ISIS, NULL, 0);
        instance->source = config->socket[0]
                               ? frr_source_start(instance->loop, instance->stack, config->socket)
                               : NULL;
    }
    instance->config = *config;
    if (instance->source)
        frr_source_share(instance->source, config->share);
}

static void *open_frr(const struct module_host *host, void *config, struct error *error UNUSED)
{
    struct instance *instance = alloc_zero(1, sizeof *instance);
    instance->loop = host->loop;
    instance->stack = osi_module_stack(host);
    apply(instance, config); /* it first connects from the loop, once root is dropped */
    return instance;
}

static void close_frr(void *instance)
{
    frr_source_stop(((struct instance *)instance)->source);
    free(instance);
}

static const struct directive directives[] = {
    {"osi frr", "[PATHSPACE]", 0, 1, parse_frr, 0},
    {"osi share-end-systems", "on|off", 1, 1, parse_share, 0},
    {0},
};

const struct module osi_frr_module = {
    .name = "osi frr",
    .directives = directives,
    .config_size = sizeof(struct config),
    .config_defaults = set_defaults,
    .capabilities = capabilities,
    .open = open_frr,
    .reload = apply,
    .close = close_frr,
};
