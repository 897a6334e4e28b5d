#include "tools/hempctl/fleet.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/text.h"

#define THREAD_STACK_SIZE ((size_t)1 << 20)
#define HOST_SHOWN_SIZE 300

struct fleet {
    const struct call *call;
    atomic_size_t next_host;

    pthread_mutex_t lock; /* over standard output and all below */
    struct emitter json;
    enum status status;
    struct hemp_error last_misuse;
};

static bool run_task(struct task *task, size_t position)
{
    const struct call *call = task->call;
    task->json.out = task->out;
    task->host = call->agents.host_count ? call->agents.hosts[position] : NULL;
    if (!(call->command->flags & COMMAND_NO_AGENT) &&
        !(task->client = agent_options_client(&call->agents, position, &task->error)))
        return false;
    bool done = call->command->run(task);
    emit_end_all(&task->json);
    hemp_client_free(task->client);
    return done;
}

/* Prints the line of the query that holds the mistake, and a mark under it. */
static void point_at_mistake(const char *query, size_t column)
{
    size_t at = strnlen(query, column - 1);
    size_t start = at;
    while (start > 0 && query[start - 1] != '\n')
        start--;
    size_t length = strcspn(query + start, "\n");
    char *line = alloc_zero(TEXT_ESCAPED_SIZE(length), 1);
    text_escape(line, TEXT_ESCAPED_SIZE(length), query + start, at - start);
    size_t indent = mbstowcs(NULL, line, 0);
    indent = indent == (size_t)-1 ? strlen(line) : indent;
    text_escape(line, TEXT_ESCAPED_SIZE(length), query + start, length);
    fprintf(stderr, "  %s\n  %*s^\n", line, (int)indent, "");
    free(line);
}

static void log_failure(const struct task *task, const char *host)
{
    const struct hemp_error *error = &task->error;
    fflush(stdout);
    if (error->column) {
        log_error("column %zu: %s", error->column, error->text);
        point_at_mistake(task->call->words[0], error->column);
    } else if (host && error->failure != HEMP_INVALID) {
        log_error("%s: %s", host, error->text);
    } else {
        log_error("%s", error->text);
    }
}

static void print_json(struct fleet *fleet, const char *host, char *output,
                       const struct hemp_error *error)
{
    output[strcspn(output, "\n")] = '\0';
    emit_object(&fleet->json, NULL);
    emit_text(&fleet->json, "agent", host);
    if (*output)
        emit_raw(&fleet->json, "result", output);
    if (error)
        emit_text(&fleet->json, "error", error->text);
    emit_number(&fleet->json, "status", error ? error->failure : 0);
    emit_end(&fleet->json);
}

void fleet_print_lines(const struct call *call, const char *host, const char *output)
{
    int width = 0;
    for (size_t i = 0; i < call->agents.host_count; i++)
        width = (int)max_of(width, (int64_t)strlen(call->agents.hosts[i]));
    char shown[HOST_SHOWN_SIZE];
    text_escape(shown, sizeof shown, host, strlen(host));
    for (size_t length; *output; output += length + (output[length] != '\0')) {
        length = strcspn(output, "\n");
        if (length)
            printf("%-*s  %.*s\n", width, shown, (int)length, output);
    }
}

static void report(struct fleet *fleet, const char *host, const struct task *task, bool done,
                   char *output)
{
    pthread_mutex_lock(&fleet->lock);
    if (fleet->json.depth)
        print_json(fleet, host, output, done ? NULL : &task->error);
    else
        fleet_print_lines(fleet->call, host, output);
    fflush(stdout);
    if (!done) {
        /* Every task finds the same mistake in the command line. */
        if (strcmp(task->error.text, fleet->last_misuse.text) != 0)
            log_failure(task, host);
        if (task->error.failure == HEMP_INVALID)
            fleet->last_misuse = task->error;
        if ((enum status)task->error.failure > fleet->status)
            fleet->status = (enum status)task->error.failure;
    }
    pthread_mutex_unlock(&fleet->lock);
}

static void *work(void *argument)
{
    struct fleet *fleet = argument;
    const struct agent_options *agents = &fleet->call->agents;
    for (size_t position; (position = fleet->next_host++) < agents->host_count;) {
        char *output;
        size_t length;
        struct task task = {.call = fleet->call, .out = open_memstream(&output, &length)};
        if (!task.out)
            abort();
        bool done = run_task(&task, position);
        fclose(task.out);
        report(fleet, agents->hosts[position], &task, done, output);
        free(output);
    }
    return NULL;
}

static enum status run_many(const struct call *call)
{
    struct fleet fleet = {.call = call, .lock = PTHREAD_MUTEX_INITIALIZER, .json.out = stdout};
    if (call->json && !(call->command->flags & COMMAND_OWN_OUTPUT))
        emit_array(&fleet.json, NULL);

    /* This thread works too, so all is done even where no other can start. */
    pthread_t threads[FLEET_AT_ONCE - 1];
    pthread_attr_t attributes;
    size_t started = 0;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK_SIZE);
    while (started < COUNT_OF(threads) && started + 1 < call->agents.host_count &&
           pthread_create(&threads[started], &attributes, work, &fleet) == 0)
        started++;
    pthread_attr_destroy(&attributes);
    work(&fleet);
    while (started)
        pthread_join(threads[--started], NULL);
    emit_end_all(&fleet.json);
    return fleet.status;
}

enum status fleet_run(const struct call *call)
{
    if (call->agents.host_count > 1 && !(call->command->flags & COMMAND_NO_AGENT))
        return run_many(call);
    struct task task = {.call = call, .out = stdout, .alone = true};
    if (run_task(&task, 0))
        return STATUS_OK;
    log_failure(&task, NULL);
    return (enum status)task.error.failure;
}
