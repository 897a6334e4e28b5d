#include "agent/archive/module.h"

#include <stdlib.h>

#include "agent/archive/query_table.h"
#include "agent/archive/row_table.h"
#include "base/log.h"
#include "base/quantity.h"
#include "traf/job/module.h"

#define DAY_MS (24 * HOUR_MS)
#define DEFAULT_AGE (400 * DAY_MS)
#define AGE_MIN 60000
#define AGE_MAX (36500 * DAY_MS)
#define DEFAULT_SIZE (INT64_C(1) << 30)
#define SIZE_MIN INT64_C(1000000)
#define SIZE_LIMIT (INT64_C(1) << 40)

struct config {
    struct archive_limits limits;
    bool given;
};

static bool get_failure(const void *object, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_read_field(leaf, object, value) && value->length;
}

#define STATUS(number, name, type, member, ...)                                                    \
    TREE_NODE(number, name, type, TREE_FIELD(struct archive_service, archive.member), __VA_ARGS__)

static struct tree_node archive_node = {
    .number = 7,
    .name = "archive",
    .type = TREE_DICT,
    .description = "The history on disk.",
    .children = TREE_CHILDREN(
        STATUS(1, "error", TREE_TEXT, status.failure.text, .get = get_failure,
               .description =
                   "Why new periods do not reach the disk. It has no value while they do."),
        STATUS(2, "written", TREE_COUNTER64, status.written, .units = "periods",
               .description = "Periods written since the agent started."),
        STATUS(3, "dropped", TREE_COUNTER64, status.dropped, .units = "periods",
               .description = "Periods that will never be written, since too many waited or the "
                              "database is damaged."),
        STATUS(4, "queued", TREE_UNSIGNED, status.queued, .units = "periods",
               .description = "Periods that wait to be written."),
        STATUS(5, "size", TREE_UNSIGNED, status.size_kib, .units = "kibioctets",
               .description = "The size of the database and its write-ahead log."),
        &archive_queries_table, &archive_rows_table),
};

static struct tree_rows *listed_rows(void *service)
{
    return &((struct archive_service *)service)->rows;
}

static void declare(void)
{
    archive_rows_table.rows = listed_rows;
    archive_rows_declare();
}

static void set_defaults(void *config)
{
    ((struct config *)config)->limits = (struct archive_limits){DEFAULT_AGE, DEFAULT_SIZE};
}

static bool parse_history(void *argument, const struct directive_arguments *arguments,
                          struct error *error)
{
    struct config *config = argument;
    struct archive_limits *limits = &config->limits;
    config->given = true;
    if (!quantity_duration(arguments->words[0], DAY_MS * MILLISECOND, MILLISECOND, 0, AGE_MAX,
                           &limits->age, error))
        return false;
    if (limits->age && limits->age < AGE_MIN)
        return error_set(error, "the least age is a minute; 0 saves no history");
    return !arguments->words[1] ||
           quantity_size(arguments->words[1], SIZE_MIN, SIZE_LIMIT, &limits->size, error);
}

static void reload_archive(void *instance, void *argument)
{
    struct archive *archive = instance;
    const struct config *config = argument;
    archive->limits = config->limits;
    if (archive->writer)
        archive_writer_wake(archive->writer);
    if (config->given && config->limits.age && !*archive->file.path)
        log_warning("traf history: nothing is saved without a \"state\" directory");
}

static void *open_archive(const struct module_host *host, void *config, struct error *error UNUSED)
{
    struct archive_service *service = alloc_zero(1, sizeof *service);
    struct archive *archive = &service->archive;
    archive->loop = host->loop;
    archive->traf = module_instance(host, &traf_module);
    if (host->state_directory) {
        sqlite_file_init(&archive->file, host->state_directory, ARCHIVE_FILE_NAME);
        sqlite_file_chown(host->state_directory, ARCHIVE_FILE_NAME, host->uid, host->gid);
    }
    reload_archive(archive, config);
    archive_queries_open(service);
    return service;
}

static bool start_archive(void *instance, struct error *error)
{
    return archive_start(instance, error);
}

/* Not in `stop`, since the jobs stop after that, and each has a last period. */
static void close_archive(void *instance)
{
    struct archive_service *service = instance;
    request_table_release(&service->queries);
    archive_stop(&service->archive);
    free(service);
}

const struct module archive_module = {
    .name = "archive",
    .directives =
        (const struct directive[]){{"traf history", "AGE [SIZE]", 1, 2, parse_history, 0}, {0}},
    .objects = (struct tree_node *const[]){&archive_node, NULL},
    .declare = declare,
    .config_size = sizeof(struct config),
    .config_defaults = set_defaults,
    .open = open_archive,
    .start = start_archive,
    .reload = reload_archive,
    .close = close_archive,
};
