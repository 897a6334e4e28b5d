#include "osi/probe/module.h"

#include <stdlib.h>

#include "osi/probe/names.h"

struct config {
    struct osi_hosts *hosts;
};

struct osi_tools {
    const struct config *config;
};

static bool get_host_name(const void *object, const struct tree_node *leaf UNUSED,
                          struct tree_value *value)
{
    return tree_value_text(value, ((const struct osi_host *)object)->name);
}

static struct tree_rows *name_rows(void *context)
{
    return osi_hosts_rows(((struct osi_tools *)context)->config->hosts);
}

static struct tree_node *name_columns[] = {
    TREE_NODE(1, "address", TREE_NSAP, TREE_FIELD(struct osi_host, address),
              .description = "An address or a prefix in the hosts file."),
    TREE_NODE(2, "name", TREE_TEXT, .get = get_host_name,
              .description = "The first name that the file gives it."),
    NULL,
};

static struct tree_node *name_entry[] = {
    TREE_NODE(1, "host", TREE_ENTRY, .children = name_columns, .index = (const uint32_t[]){1, 0},
              .description = "One address and its name."),
    NULL,
};

static struct tree_node *osi_children[] = {
    TREE_NODE(1, "names", TREE_TABLE, .children = name_entry, .rows = name_rows,
              .description = "The OSI hosts file, by address."),
    NULL,
};

static struct tree_node osi_node = {
    .number = 5,
    .name = "osi",
    .type = TREE_DICT,
    .children = osi_children,
    .description = "Names of OSI systems, and the probes of clnping and clntrace.",
};

static bool parse_hosts(void *config, const struct directive_arguments *arguments,
                        struct error *error)
{
    ((struct config *)config)->hosts = osi_hosts_load(arguments->words[0], error);
    return ((struct config *)config)->hosts != NULL;
}

static bool check_config(void *context, struct error *error UNUSED)
{
    struct config *config = context;
    if (!config->hosts)
        config->hosts = osi_hosts_load_default();
    return true;
}

static void release_config(void *config)
{
    osi_hosts_destroy(((struct config *)config)->hosts);
}

static void reload_tools(void *instance, void *config)
{
    ((struct osi_tools *)instance)->config = config;
}

static void *open_tools(const struct module_host *host UNUSED, void *config,
                        struct error *error UNUSED)
{
    struct osi_tools *tools = alloc_zero(1, sizeof *tools);
    reload_tools(tools, config);
    return tools;
}

static const struct directive directives[] = {
    {"osi hosts", "FILE", 1, 1, parse_hosts, 0},
    {0},
};

const struct module osi_probe_module = {
    .name = "osi probe",
    .directives = directives,
    .objects = (struct tree_node *const[]){&osi_node, NULL},
    .config_size = sizeof(struct config),
    .config_release = release_config,
    .config_check = check_config,
    .open = open_tools,
    .reload = reload_tools,
    .close = free,
};
