#include "tools/hempctl/command.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/quantity.h"
#include "hemp/codec/wire.h"

const struct command *command_at(size_t position)
{
    static const struct command *const lists[] = {
        status_commands,   alarm_commands,    report_commands,   ping_commands,   trace_commands,
        job_commands,      job_list_commands, job_view_commands, path_commands,   history_commands,
        job_plot_commands, session_commands,  osi_commands,      object_commands, describe_commands,
        query_commands,    log_commands,      event_commands,    key_commands,
    };
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        for (const struct command *command = lists[i]; command->name; command++)
            if (position-- == 0)
                return command;
    return NULL;
}

const char *call_option(const struct call *call, const char *name)
{
    for (size_t i = call->option_count; i-- > 0;)
        if (strcmp(call->options[i].name, name) == 0)
            return call->options[i].value;
    return NULL;
}

void task_set_error(struct task *task, enum hemp_failure failure, const char *format, ...)
{
    struct hemp_error error = {.failure = failure};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.text, sizeof error.text, format, arguments);
    va_end(arguments);
    task->error = error;
}

PRINTF_LIKE(1, 0) static char *write_query(const char *format, va_list arguments)
{
    char *query;
    if (vasprintf(&query, format, arguments) < 0)
        abort();
    return query;
}

static void reword_error(struct hemp_error *error, const char *query)
{
    size_t used = strlen(error->text);
    error->column = 0; /* the user never saw this query */
    if (error->code && strstr(error->text, " has no item numbered "))
        snprintf(error->text + used, sizeof error->text - used,
                 "; the agent may be older than this hempctl");
    /* An agent without filters takes one for an operand too many. */
    if (error->code == WIRE_MALFORMED_QUERY && strstr(query, "Filter{"))
        snprintf(error->text, sizeof error->text,
                 "the agent is too old for this, since it has no filters; upgrade it");
}

const struct hemp_item *task_ask(struct task *task, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *query = write_query(format, arguments);
    va_end(arguments);
    const struct hemp_item *reply = hemp_client_query(task->client, query, &task->error);
    if (!reply)
        reword_error(&task->error, query);
    free(query);
    return reply;
}

bool task_stream(struct task *task, hemp_visit_fn *visit, void *context, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *query = write_query(format, arguments);
    va_end(arguments);
    bool done = hemp_client_stream(task->client, query, visit, context, &task->error);
    if (!done)
        reword_error(&task->error, query);
    free(query);
    return done;
}

bool task_id(struct task *task, const char *what, uint32_t *id)
{
    struct error error;
    int64_t number;
    if (!quantity_integer(task->call->words[0], 1, UINT32_MAX, &number, &error))
        return task_fail(task, HEMP_INVALID,
                         "\"%s\" is not a %s's id; \"hempctl %s list\" has them",
                         task->call->words[0], what, what);
    *id = (uint32_t)number;
    return true;
}
