#include "tools/hempctl/path.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "hemp/client/schema.h"
#include "tools/hempctl/draft.h"
#include "tools/hempctl/job_names.h"
#include "tools/hempctl/traf.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"

static bool is_name(const char *text)
{
    return *text && !strchr("0123456789-", *text) && !text[strspn(text, NAME_CHARACTERS)];
}

static size_t index_count(const struct tree_node *table)
{
    size_t count = 0;
    while (tree_entry(table)->index[count])
        count++;
    return count;
}

static const struct tree_node *index_column(const struct tree_node *table, size_t position)
{
    return tree_child(tree_entry(table), tree_entry(table)->index[position]);
}

/* Whether the last part of a path is a column, and not the end of an index. */
static bool is_column(const struct tree_node *table, const char *part)
{
    const struct tree_node *last = index_column(table, index_count(table) - 1);
    if (tree_child_named(tree_entry(table), part))
        return true;
    if (last->type == TREE_TEXT || last->labels || !is_name(part))
        return false;
    return tree_type_is_number(last->type) || part[strspn(part, "0123456789abcdefABCDEF-")];
}

/* Each index takes one part, but for an address, whose own dots may stay in it. */
static void split_keys(struct path *path, char *rest)
{
    size_t count = index_count(path->table);
    for (; rest && path->key_count < count; path->key_count++) {
        size_t later = count - path->key_count - 1;
        char *end = strchr(rest, '.');
        if (later == 0)
            end = NULL;
        else if (index_column(path->table, path->key_count)->type == TREE_NSAP)
            for (end = rest + strlen(rest); end && later; later--)
                end = memrchr(rest, '.', (size_t)(end - rest));
        path->keys[path->key_count] = rest;
        rest = end ? end + 1 : NULL;
        if (end)
            *end = '\0';
    }
}

static bool is_indexed_by_job(const struct tree_node *table)
{
    return tree_entry(table) == traf_entry("jobs") ||
           strcmp(index_column(table, 0)->name, "job") == 0;
}

/* The length of the first `length` octets of a path, less their last part; 0 if they have one. */
static size_t less_one_part(const char *text, size_t length)
{
    const char *dot = memrchr(text, '.', length);
    return dot ? (size_t)(dot - text) : 0;
}

static bool is_numeric_index(const struct tree_node *table, const char *text, size_t length)
{
    size_t parts = 1;
    for (size_t i = 0; i < length; i++)
        parts += text[i] == '.';
    return strspn(text, "0123456789.") >= length && parts <= index_count(table);
}

static bool find_job(struct task *task, const char *text, size_t length, uint32_t *id)
{
    char name[PATH_TEXT_MAX + 1];
    snprintf(name, sizeof name, "%.*s", (int)length, text);
    return job_name_find(task, name, id);
}

/* Where `rest` begins with a job's name, takes that as the first key and moves `rest` past it. A
 * name may hold dots, so the longest that leaves a known column in place is tried first. */
static bool take_job_name(struct task *task, struct path *path, char **rest)
{
    char *text = *rest;
    size_t whole = strlen(text);
    size_t stem = less_one_part(text, whole);
    const char *last = text + stem + (stem > 0);
    bool has_column = tree_child_named(tree_entry(path->table), last);
    size_t index = has_column ? stem : whole;
    if (is_numeric_index(path->table, text, index))
        return true;

    uint32_t id = 0;
    size_t length = index;
    for (size_t tries = index_count(path->table) + !has_column; length && tries; tries--) {
        if (!is_numeric_index(path->table, text, length) && !find_job(task, text, length, &id))
            return false;
        if (id)
            break;
        length = less_one_part(text, length);
    }
    if (!id && has_column && !find_job(task, text, length = whole, &id))
        return false;
    if (id) {
        snprintf(path->job_id, sizeof path->job_id, "%" PRIu32, id);
        path->keys[path->key_count++] = path->job_id;
        *rest = text[length] ? text + length + 1 : NULL;
        return true;
    }
    /* The last part may be a column that only the agent knows. */
    path->may_be_name = !stem;
    if (!has_column && is_name(last) && is_numeric_index(path->table, text, stem))
        return true;
    text[index] = '\0';
    return job_name_unknown(task, text);
}

static bool parse_in_table(struct task *task, struct path *path, char *rest)
{
    const struct tree_node *entry = tree_entry(path->table);
    size_t length = strlen(entry->name);
    if (strncmp(rest, entry->name, length) == 0 && strchr(".", rest[length])) {
        if (!rest[length])
            return true;
        rest += length + 1;
    }
    if (is_indexed_by_job(path->table) && !take_job_name(task, path, &rest))
        return false;
    if (!rest)
        return true;
    char *dot = strrchr(rest, '.');
    char *last = dot ? dot + 1 : rest;
    if (is_column(path->table, last)) {
        path->column = path->names[path->count++] = last;
        path->node = tree_child_named(entry, last);
        if (!dot)
            return true;
        *dot = '\0';
    }
    if (path_names_row(path))
        return task_fail(task, HEMP_INVALID, "%s has no \"%s\"", entry->name, rest);
    split_keys(path, rest);
    return true;
}

bool path_parse(struct task *task, const char *text, struct path *path)
{
    *path = (struct path){.node = schema_root};
    if (strlen(text) > PATH_TEXT_MAX)
        return task_fail(task, HEMP_INVALID, "a path has at most %d octets", PATH_TEXT_MAX);
    char *rest = *text ? text_copy(path->text, sizeof path->text, text) : NULL;
    while (rest && !path->table) {
        const char *name = strsep(&rest, ".");
        if (!is_name(name) || path->count + 1 == TREE_DEPTH_MAX)
            return task_fail(task, HEMP_INVALID, "\"%s\" is not a path such as traf.jobs.7.sent",
                             text);
        if (path->node && tree_type_is_leaf(path->node->type))
            return task_fail(task, HEMP_INVALID, "%s is a single value, and has no \"%s\"",
                             path->node->name, name);
        path->names[path->count++] = name;
        path->node = path->node ? tree_child_named(path->node, name) : NULL;
        if (path->node && path->node->type == TREE_TABLE)
            path->table = path->node;
    }
    return !rest || parse_in_table(task, path, rest);
}

bool path_names_row(const struct path *path)
{
    return path->table && path->key_count == index_count(path->table);
}

static void write_match(struct draft *draft, const struct path *path)
{
    fprintf(draft->out, "%s{", tree_entry(path->table)->name);
    for (size_t i = 0; i < path->key_count; i++)
        draft_leaf(draft, index_column(path->table, i)->name, path->keys[i]);
    fputs("} ", draft->out);
}

/* A column of many rows comes with their index, which tells them apart. */
static void write_index(struct draft *draft, const struct path *path)
{
    for (size_t i = 0; path->column && !path_names_row(path) && i < index_count(path->table); i++)
        if (index_column(path->table, i) != path->node)
            fprintf(draft->out, "%s ", index_column(path->table, i)->name);
}

char *path_query(const struct path *path, const char *operation, const char *value)
{
    struct draft draft;
    bool has_operand = path->table ? path->column != NULL : path->count > 0;
    draft_begin(&draft, path->names, path->count - has_operand);
    if (path->key_count)
        write_match(&draft, path);
    if (path->table) {
        fprintf(draft.out, "%s{", tree_entry(path->table)->name);
        write_index(&draft, path);
    }
    if (has_operand && value)
        draft_leaf(&draft, path->names[path->count - 1], value);
    else if (has_operand)
        fputs(path->names[path->count - 1], draft.out);
    fprintf(draft.out, "%s %s%s", path->table ? "}" : "", operation,
            path->key_count ? "-MATCH" : "");
    return draft_end(&draft);
}
