#include "tools/hempctl/traf.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "hemp/client/schema.h"
#include "hemp/codec/wire.h"
#include "tools/hempctl/render.h"

#define PATH_SIZE 64

const struct traf_table traf_jobs = {"jobs", "job"};
const struct traf_table traf_sessions = {"sessions", "session"};

const struct tree_node *traf_entry(const char *table)
{
    return tree_entry(tree_child_named(tree_child_named(schema_root, "traf"), table));
}

const struct hemp_item *traf_row(const struct hemp_item *reply, const struct traf_table *table)
{
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "traf.%s.%s", table->name, table->entry);
    return hemp_item_find(reply, path);
}

const struct hemp_item *traf_create(struct task *task, const struct traf_table *table,
                                    const char *leaves)
{
    const struct hemp_item *reply = task_ask(task, "traf BEGIN %s BEGIN %s{%s} CREATE END END",
                                             table->name, table->entry, leaves);
    const struct hemp_item *row = traf_row(reply, table);
    if (reply && !traf_number(row, "id")) {
        task_set_error(task, HEMP_UNREACHABLE, "the agent's reply has no new %s", table->entry);
        return NULL;
    }
    return row;
}

const struct hemp_item *traf_read(struct task *task, const struct traf_table *table, uint32_t id,
                                  const char *columns)
{
    const struct hemp_item *reply =
        task_ask(task, "traf BEGIN %s BEGIN %s{id(%" PRIu32 ")} %s{%s} GET-MATCH END END",
                 table->name, table->entry, id, table->entry, columns);
    const struct hemp_item *row = traf_row(reply, table);
    if (reply && !row)
        task_set_error(task, HEMP_REFUSED,
                       "there is no %s %" PRIu32 "; \"hempctl %s list\" shows those there are",
                       table->entry, id, table->entry);
    return row;
}

const struct hemp_item *traf_command(struct task *task, const struct traf_table *table, uint32_t id,
                                     const char *command)
{
    const char *entry = table->entry;
    return task_ask(task,
                    "traf BEGIN %s BEGIN %s{id(%" PRIu32 ")} %s{command(%s)} SET-MATCH "
                    "%s{id(%" PRIu32 ")} %s{state} GET-MATCH END END",
                    table->name, entry, id, entry, command, entry, id, entry);
}

bool traf_run_command(struct task *task, const struct traf_table *table, uint32_t id)
{
    const char *command = strchr(task->call->command->name, ' ') + 1;
    if (strcmp(command, "stop") == 0)
        command = "abort";
    if (strcmp(command, "remove") == 0)
        command = "end";
    const struct hemp_item *reply = traf_command(task, table, id, command);
    if (!reply && task->error.code == WIRE_BAD_OPERAND)
        traf_read(task, table, id, "id"); /* which has better words, if the row is missing */
    if (!reply)
        return false;
    const char *state = hemp_item_text(hemp_item_next(traf_row(reply, table)), "state");
    state = state ? state : "ended";
    if (task->call->json) {
        emit_object(&task->json, NULL);
        emit_number(&task->json, "id", id);
        emit_text(&task->json, "state", state);
    } else {
        fprintf(task->out, "%s %" PRIu32 " %s%s\n", table->entry, id,
                strcmp(command, "reset") == 0 ? "reset, and still " : "", state);
    }
    return true;
}

bool traf_print_new(struct task *task, const struct hemp_item *row)
{
    if (row && task->call->json)
        render_json(&task->json, NULL, row);
    else if (row)
        fprintf(task->out, "%s\n", hemp_item_text(row, "id"));
    return row;
}

int64_t traf_number(const struct hemp_item *row, const char *name)
{
    int64_t number;
    return hemp_item_number(row, name, &number) ? number : 0;
}

bool traf_time(const struct hemp_item *row, const char *name, double *seconds)
{
    const char *text = hemp_item_text(row, name);
    int64_t time_ms;
    bool read = text && clock_parse_utc(text, &time_ms);
    if (read)
        *seconds = (double)time_ms / 1000;
    return read;
}

bool traf_reads(const struct hemp_item *row, const char *name, const char *text)
{
    const char *value = hemp_item_text(row, name);
    return value && strcmp(value, text) == 0;
}
