#include "agent/system.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/utsname.h>

#include "base/clock.h"
#include "base/log.h"

struct system {
    const struct module_host *host;
    int64_t started_at;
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
    int64_t id = ((const struct system *)object)->host->previous_event_id;
    return id >= 0 && tree_value_number(value, id);
}

static bool get_start_time(const void *object, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    return tree_value_time(value, ((const struct system *)object)->host->started_wall);
}

static struct tree_node *const leaves[] = {
    TREE_NODE(SYSTEM_NAME, "name", TREE_TEXT, .get = get_name,
              .description = "The name of this host."),
    TREE_NODE(2, "version", TREE_TEXT, .get = get_version,
              .description = "The release of hempd that is running."),
    TREE_NODE(3, "uptime", TREE_TICKS, .get = get_uptime, .units = "hundredths of a second",
              .description = "The time since the agent started."),
    TREE_NODE(SYSTEM_PREVIOUS_EVENT_ID, "previousEventId", TREE_UNSIGNED, .get = get_previous_event,
              .description = "The number of the last event before this start. It has no value "
                             "after a first start, or where the agent saves no state."),
    TREE_NODE(SYSTEM_START_TIME, "startTime", TREE_TEXT, .get = get_start_time,
              .description = "When the agent started, in UTC, as in 2026-01-02T03:04:05.678Z."),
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

static const struct tree_event_type stopping_event = {
    .code = EVENT_STOPPING,
    .name = "stopping",
    .description = "The agent has been told to stop. A reboot without this before it follows a "
                   "crash, a kill or a power failure.",
    .subject = &system_node,
    .leaves = (const uint32_t[]){1, 3, 0},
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
    system->host = host;
    system->started_at = clock_now();
    tree_subscribe(host->tree, log_event, NULL);
    return system;
}

static bool start_system(void *instance, struct error *error UNUSED)
{
    struct system *system = instance;
    tree_raise(system->host->tree, &reboot_event, NULL, "hempd %s started", PACKAGE_VERSION);
    return true;
}

void system_announce_stop(struct tree *tree)
{
    tree_raise(tree, &stopping_event, NULL, "hempd %s is stopping", PACKAGE_VERSION);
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
    .events = (const struct tree_event_type *const[]){&reboot_event, &stopping_event, NULL},
    .config_size = sizeof(struct system_config),
    .config_release = release_config,
    .open = open_system,
    .start = start_system,
    .close = free,
};
