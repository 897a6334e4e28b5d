#include "traf/job/host_list.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/log.h"
#include "base/own_host.h"
#include "base/text.h"
#include "traf/job/labels.h"
#include "traf/job/setting_columns.h"
#include "traf/job/spreadsheet.h"

#define LABEL_PREFIX "label."
#define TITLE_SIZE 64

enum column_kind {
    LIST_IGNORED,
    LIST_NAME,
    LIST_HOST,
    LIST_LABEL,
    LIST_SETTING,
};

struct column {
    enum column_kind kind;
    char word[TITLE_SIZE]; /* the setting, or the label's key */
};

struct host_list {
    char path[PATH_MAX];
    struct spreadsheet *sheet;
    struct tree_edit defaults; /* the directive's settings */
    bool has_header;
    size_t column_count;
    struct column columns[SPREADSHEET_COLUMNS_MAX];
    size_t rows, own_rows;
    unsigned named_line; /* the first row that is this host by its name alone, or 0 */
    bool is_mesh;
    struct own_host own;
};

/* A relative path starts from the folder of the configuration file. */
static void find_path(const struct directive_arguments *arguments, char path[PATH_MAX])
{
    const char *given = arguments->words[0];
    const char *config = arguments->line->path;
    const char *slash = *given == '/' ? NULL : strrchr(config, '/');
    snprintf(path, PATH_MAX, "%.*s%s", slash ? (int)(slash + 1 - config) : 0, config, given);
}

struct host_list *host_list_open(const struct directive_arguments *arguments, bool is_mesh,
                                 struct error *error)
{
    struct host_list *list = alloc_zero(1, sizeof *list);
    find_path(arguments, list->path);
    list->defaults.action = TREE_CREATE;
    list->columns[list->column_count++].kind = LIST_HOST;
    list->is_mesh = is_mesh;
    if (is_mesh)
        own_host_read(&list->own);
    if (declared_read_words(&list->defaults, arguments->words + 1, error) &&
        (list->sheet = spreadsheet_open(list->path, "host", error)))
        return list;
    host_list_close(list);
    return NULL;
}

void host_list_close(struct host_list *list)
{
    if (!list)
        return;
    if (list->sheet)
        spreadsheet_close(list->sheet);
    own_host_release(&list->own);
    free(list->defaults.settings);
    free(list);
}

/* In small letters, and without the characters of `dropped`. */
static void copy_title(char out[TITLE_SIZE], const char *title, const char *dropped)
{
    size_t length = 0;
    for (; *title && length < TITLE_SIZE - 1; title++)
        if (!strchr(dropped, *title))
            out[length++] = (char)tolower((unsigned char)*title);
    out[length] = '\0';
}

static enum column_kind kind_of(const struct host_list *list, unsigned line, const char *title,
                                char word[TITLE_SIZE])
{
    struct suggestion suggestion = {.word = word};
    if (strncasecmp(title, LABEL_PREFIX, strlen(LABEL_PREFIX)) == 0) {
        copy_title(word, title + strlen(LABEL_PREFIX), "");
        return LIST_LABEL;
    }
    copy_title(word, title, " -_");
    if (strcmp(word, "name") == 0)
        return LIST_NAME;
    if (strcmp(word, "host") == 0)
        return LIST_HOST;
    if (declared_is_setting(word, &suggestion))
        return LIST_SETTING;
    suggestion_offer(&suggestion, "name");
    log_warning("%s:%u: column \"%s\" is ignored, since it is neither a setting nor label.KEY%s",
                list->path, line, title, suggestion_text(&suggestion));
    return LIST_IGNORED;
}

static bool read_header(struct host_list *list, const struct spreadsheet_row *row,
                        struct error *error)
{
    list->has_header = true;
    list->column_count = row->count;
    for (size_t i = 0; i < row->count; i++) {
        struct column *column = &list->columns[i];
        column->kind = kind_of(list, row->line, row->cells[i], column->word);
        for (const struct column *other = list->columns; column->kind && other < column; other++)
            if (other->kind == column->kind && strcmp(other->word, column->word) == 0)
                return error_set(error, "column \"%s\" is given twice", row->cells[i]);
    }
    return true;
}

static bool add_label(char labels[LABELS_SIZE], const char *key, const char *value,
                      struct error *error)
{
    char pair[LABELS_SIZE + 1];
    if (strchr(value, ','))
        return error_set(error, "label %s: \"%s\" has a comma, which separates labels", key, value);
    snprintf(pair, sizeof pair, "%s=%s", key, value);
    return labels_add(labels, pair, error);
}

/* A label's own column wins over the column `labels`, and that over the directive. */
static bool read_labels(const struct host_list *list, const struct spreadsheet_row *row,
                        struct tree_edit *edit, struct error *error)
{
    const struct tree_value *common = tree_edit_value(&list->defaults, COLUMN_LABELS);
    const char *others = "";
    char labels[LABELS_SIZE] = "";
    for (size_t i = 0; i < row->count; i++) {
        const struct column *column = &list->columns[i];
        if (column->kind == LIST_SETTING && strcmp(column->word, "labels") == 0)
            others = row->cells[i];
        if (column->kind == LIST_LABEL && *row->cells[i] &&
            !add_label(labels, column->word, row->cells[i], error))
            return false;
    }
    return labels_add(labels, others, error) &&
           labels_add(labels, common ? common->text : "", error) &&
           (!*labels || declared_read_setting(edit, "labels", labels, error));
}

static void add_defaults(const struct tree_edit *defaults, struct tree_edit *edit)
{
    bool has_rate = tree_edit_value(edit, COLUMN_RATE);
    for (size_t i = 0; i < defaults->count; i++) {
        const struct tree_setting *setting = &defaults->settings[i];
        uint32_t number = setting->leaf->number;
        if (!tree_edit_value(edit, number) && !(has_rate && number == COLUMN_BIT_RATE))
            tree_edit_set(&(struct tree_txn){.door = TREE_DOOR_LOCAL}, edit, setting->leaf,
                          &setting->value, &(struct tree_refusal){0});
    }
}

static bool read_settings(const struct host_list *list, const struct spreadsheet_row *row,
                          struct tree_edit *edit, struct error *error)
{
    for (size_t i = 0; i < row->count; i++) {
        const struct column *column = &list->columns[i];
        if (column->kind == LIST_SETTING && *row->cells[i] && strcmp(column->word, "labels") != 0 &&
            !declared_read_setting(edit, column->word, row->cells[i], error))
            return error_prefix(error, "column %zu", i + 1);
    }
    if (!read_labels(list, row, edit, error))
        return false;
    add_defaults(&list->defaults, edit);
    return true;
}

static const char *cell_of(const struct host_list *list, const struct spreadsheet_row *row,
                           enum column_kind kind)
{
    for (size_t i = 0; i < row->count; i++)
        if (list->columns[i].kind == kind)
            return row->cells[i];
    return "";
}

/* A host that is called only gw cannot tell gw.zrh.example from gw.gva.example. */
static bool is_own(struct host_list *list, const struct declared_job *job)
{
    if (!list->is_mesh)
        return false;
    if (own_host_has(&list->own, job->host))
        return true;
    if (!own_host_is_called(&list->own, job->host) && !own_host_is_called(&list->own, job->name))
        return false;
    if (list->named_line)
        log_warning("%s:%u: this row and that of line %u are both left out of the mesh, since this "
                    "host is called %s; if one is another host, give this one its full name",
                    list->path, job->line, list->named_line, list->own.names.nodename);
    else
        list->named_line = job->line;
    return true;
}

static bool read_job(struct host_list *list, const struct spreadsheet_row *row,
                     struct declarations *declarations, const struct prefix_list *targets,
                     struct error *error)
{
    struct declared_job job = {list->path,
                               row->line,
                               cell_of(list, row, LIST_NAME),
                               cell_of(list, row, LIST_HOST),
                               .is_row = true,
                               .edit.action = TREE_CREATE};
    if (row->count > list->column_count)
        return error_set(error,
                         "the row has %zu cells, and the header %zu; quote a cell that holds the "
                         "separator",
                         row->count, list->column_count);
    if (!*job.host)
        return error_set(error, "the row has no host");
    if (!list->has_header && !strstr(job.host, "://") && strpbrk(job.host, ",; "))
        return error_set(error,
                         "\"%s\" is not one host; a list with columns needs a header that "
                         "names one of them host",
                         job.host);
    if (!*job.name && strlen(job.host) > JOB_NAME_MAX)
        return error_set(error, "the host is too long to serve as the job's name; give a name");
    job.name = *job.name ? job.name : job.host;
    list->rows++;
    if (is_own(list, &job)) {
        list->own_rows++;
        return true;
    }
    bool good = read_settings(list, row, &job.edit, error) &&
                declarations_add(declarations, &job, targets, error);
    free(job.edit.settings);
    return good;
}

static void report_end(const struct host_list *list)
{
    if (list->rows == 0)
        log_warning("%s lists no host", list->path);
    else if (list->is_mesh && list->own_rows == 0)
        log_warning("%s: no row is this host, %s, so none is left out of the mesh", list->path,
                    list->own.names.nodename);
}

enum textfile_result host_list_next(struct host_list *list, struct declarations *declarations,
                                    const struct prefix_list *targets, struct error *error)
{
    const struct spreadsheet_row *row;
    enum textfile_result result = spreadsheet_next(list->sheet, &row, error);
    if (result == TEXTFILE_END)
        report_end(list);
    if (result != TEXTFILE_LINE ||
        (row->is_header ? read_header(list, row, error)
                        : read_job(list, row, declarations, targets, error)))
        return result;
    error_write_prefix(error, "%s:%u", list->path, row->line);
    return row->is_header ? TEXTFILE_FAILED : TEXTFILE_BAD_LINE;
}
