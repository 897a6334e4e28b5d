#include "agent/system.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/utsname.h>

#include "base/clock.h"
#include "base/log.h"

struct system {
    struct tree *tree;
    int64_t started_at;
    int64_t previous_event_id;
};

static bool get_name(const void *object UNUSED, const struct tree_node *leaf UNUSED,
                     struct tree_value *value)
{
    struct utsname names;
    return uname(&names) == 0 && tree_value_text(value, names.nodename);
}

static bool get_version(const void *object UNUSED, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    return tree_value_text(value, PACKAGE_VERSION);
}

static bool get_uptime(const void *object, const struct tree_node *leaf UNUSED,
                       struct tree_value *value)
{
    const struct system *system = object;
    return tree_value_number(value, (clock_now() - system->started_at) / (10 * MILLISECOND));
}

static bool get_previous_event(const void *object, const struct tree_node *leaf UNUSED,
                               struct tree_value *value)
{
    const struct system *system = object;
    return system->previous_event_id >= 0 && tree_value_number(value, system->previous_event_id);
}

static struct tree_node *const leaves[] = {
    TREE_NODE(1, "name", TREE_TEXT, .get = get_name, .description = "The name of this host."),
    TREE_NODE(2, "version", TREE_TEXT, .get = get_version,
              .description = "The release of hempd that is running."),
    TREE_NODE(3, "uptime", TREE_TICKS, .get = get_uptime, .units = "hundredths of a second",
              .description = "The time since the agent started."),
    TREE_NODE(4, "previousEventId", TREE_UNSIGNED, .get = get_previous_event,
              .description = "The number of the last event before this start. It has no value "
                             "after a first start, or where the agent saves no state."),
    NULL,
};

struct tree_node system_node = {
    .number = 1,
    .name = "system",
    .type = TREE_DICT,
    .description = "The agent itself.",
};

static const struct tree_event_type reboot_event = {
    .code = EVENT_REBOOT,
    .name = "reboot",
    .description = "The agent has started, and numbers its events from 0 again.",
    .subject = &system_node,
    .leaves = (const uint32_t[]){1, 2, 4, 0},
};

static bool parse_state(void *config, const struct directive_arguments *arguments,
                        struct error *error UNUSED)
{
    ((struct system_config *)config)->state_directory = alloc_text(arguments->words[0]);
    return true;
}

static bool parse_user(void *config, const struct directive_arguments *arguments,
                       struct error *error)
{
    return account_find(arguments->words[0], &((struct system_config *)config)->user, error);
}

static void release_config(void *config)
{
    free(((struct system_config *)config)->state_directory);
    free(((struct system_config *)config)->user.name);
}

static void log_event(const struct tree_event *event, void *context UNUSED)
{
    log_info("event %" PRId64 " %s: %s", event->id, event->type->name, event->text);
}

static void *open_system(const struct module_host *host, void *config UNUSED,
                         struct error *error UNUSED)
{
    struct system *system = alloc_zero(1, sizeof *system);
    system->tree = host->tree;
    system->started_at = clock_now();
    tree_subscribe(host->tree, log_event, NULL);
    return system;
}

void system_announce(void *instance, int64_t previous_id)
{
    struct system *system = instance;
    system->previous_event_id = previous_id;
    tree_raise(system->tree, &reboot_event, NULL, "hempd %s started", PACKAGE_VERSION);
}

static const struct directive directives[] = {
    {"state", "DIR", 1, 1, parse_state, DIRECTIVE_RESTART},
    {"user", "NAME", 1, 1, parse_user, DIRECTIVE_RESTART},
    {0},
};

const struct module system_module = {
    .name = "system",
    .directives = directives,
    .objects = (struct tree_node *const[]){&system_node, NULL},
    .system_objects = leaves,
    .events = (const struct tree_event_type *const[]){&reboot_event, NULL},
    .config_size = sizeof(struct system_config),
    .config_release = release_config,
    .open = open_system,
    .close = free,
};
