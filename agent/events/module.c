#include "agent/events/module.h"

#include <stdlib.h>

#include "agent/events/writer.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/quantity.h"
#include "hemp/query/columns.h"

#define DEFAULT_QUOTA 10000
#define QUOTA_MAX 1000000

struct config {
    int64_t quota;
};

struct keeper {
    const struct module_host *host;
    struct event_log log;
    struct event_writer *writer; /* NULL where events are kept only in memory */
    struct error failure;        /* why the database is not in use */
    struct ber_writer objects;
};

static bool get_failure(const void *object, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    const struct keeper *keeper = object;
    const char *text = keeper->writer ? event_writer_failure(keeper->writer) : keeper->failure.text;
    return text && *text && tree_value_text(value, text);
}

static struct tree_rows *rows_of(void *keeper)
{
    return &((struct keeper *)keeper)->log.rows;
}

static struct tree_node *const objects[] = {
    TREE_NODE(SYSTEM_SERIAL, "serial", TREE_UNSIGNED, TREE_FIELD(struct keeper, log.serial),
              .description = "The serial of the latest event. Serials count up from 1, and go on "
                             "across restarts where the agent saves state."),
    TREE_NODE(SYSTEM_LOG_ID, "logId", TREE_UNSIGNED, TREE_FIELD(struct keeper, log.id),
              .description = "A random number, which changes whenever the serials begin again."),
    TREE_NODE(8, "logError", TREE_TEXT, .get = get_failure,
              .description = "Why new events do not reach the state directory. It has no value "
                             "while they do, or where the agent saves no state."),
    TREE_NODE(30, "events", TREE_TABLE, .flags = TREE_BULKY, .rows = rows_of,
              .children = TREE_CHILDREN(&kept_event_entry),
              .description = "The latest events of each kind. A serial that is missing is that of "
                             "an event that has aged out."),
    NULL,
};

static void keep(const struct tree_event *event, void *context)
{
    struct keeper *keeper = context;
    if (keeper->log.serial == UINT32_MAX)
        event_log_reset(&keeper->log);
    keeper->objects.length = 0;
    columns_put_subject(&keeper->objects, event);
    while (keeper->objects.depth)
        ber_close(&keeper->objects);
    event_log_add(&keeper->log, &(struct kept_event){
                                    .serial = keeper->log.serial + 1,
                                    .code = event->type->code,
                                    .id = event->id,
                                    .start_time_ms = keeper->host->started_wall / MILLISECOND,
                                    .time_ms = event->time_ms,
                                    .text = event->text,
                                    .objects = keeper->objects.data,
                                    .objects_length = keeper->objects.length,
                                });
    if (keeper->writer)
        event_writer_note(keeper->writer, event);
}

static void reload_log(void *keeper, void *config)
{
    event_log_set_quota(&((struct keeper *)keeper)->log, (size_t)((struct config *)config)->quota);
}

static void *open_log(const struct module_host *host, void *config, struct error *error UNUSED)
{
    struct keeper *keeper = alloc_zero(1, sizeof *keeper);
    keeper->host = host;
    event_log_reset(&keeper->log);
    reload_log(keeper, config);
    if (host->state_directory)
        event_database_chown(host->state_directory, host->uid, host->gid);
    tree_subscribe(host->tree, keep, keeper);
    return keeper;
}

/* A kill may have cut off events that were pushed but not yet written. Their serials stay unused,
 * so that they show as a gap. */
static void skip_unwritten(struct event_log *log, int64_t previous_event_id)
{
    const struct kept_event *last = tree_rows_find_number(&log->rows, log->serial);
    if (last && previous_event_id > last->id)
        log->serial = (uint32_t)min_of(log->serial + previous_event_id - last->id, UINT32_MAX);
}

static bool start_log(void *instance, struct error *error)
{
    struct keeper *keeper = instance;
    const struct module_host *host = keeper->host;
    if (!host->state_directory)
        return true;
    struct event_database *database =
        event_database_open(host->state_directory, &keeper->log, &keeper->failure);
    if (!database) {
        log_warning("%s; events are kept only in memory until the next start",
                    keeper->failure.text);
        return true;
    }
    skip_unwritten(&keeper->log, host->previous_event_id);
    keeper->writer = event_writer_start(host, &keeper->log, database, error);
    return keeper->writer;
}

static void stop_log(void *instance)
{
    struct keeper *keeper = instance;
    event_writer_stop(keeper->writer);
    keeper->writer = NULL;
}

static void close_log(void *instance)
{
    struct keeper *keeper = instance;
    event_log_set_quota(&keeper->log, 0);
    ber_writer_release(&keeper->objects);
    free(keeper);
}

static void set_defaults(void *config)
{
    ((struct config *)config)->quota = DEFAULT_QUOTA;
}

static bool parse_quota(void *config, const struct directive_arguments *arguments,
                        struct error *error)
{
    return quantity_count(arguments->words[0], 1, QUOTA_MAX, &((struct config *)config)->quota,
                          error);
}

const struct module event_log_module = {
    .name = "events",
    .directives = (const struct directive[]){{"event keep", "N", 1, 1, parse_quota, 0}, {0}},
    .system_objects = objects,
    .config_size = sizeof(struct config),
    .config_defaults = set_defaults,
    .open = open_log,
    .start = start_log,
    .reload = reload_log,
    .stop = stop_log,
    .close = close_log,
};
