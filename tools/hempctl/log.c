/* hempctl log: the events that agents have kept. Each agent has a thread of its own. */
#include <pthread.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/quantity.h"
#include "tools/hempctl/event_output.h"
#include "tools/hempctl/event_program.h"
#include "tools/hempctl/fleet.h"
#include "tools/hempctl/interrupt.h"

#define PROGRAM_RETRY_MAX (60 * SECOND)

/* One event at a time is delivered and acknowledged, so a kill can repeat only that one. */
static pthread_mutex_t delivery = PTHREAD_MUTEX_INITIALIZER;
static struct hemp_cursor *cursor;
static size_t cursor_users;

static bool open_cursor(struct task *task)
{
    const char *path = call_option(task->call, "cursor");
    pthread_mutex_lock(&delivery);
    if (path && !cursor)
        cursor = hemp_cursor_open(path, &task->error);
    bool good = !path || cursor;
    cursor_users += good;
    pthread_mutex_unlock(&delivery);
    return good;
}

static void close_cursor(void)
{
    pthread_mutex_lock(&delivery);
    if (--cursor_users == 0) {
        hemp_cursor_free(cursor);
        cursor = NULL;
    }
    pthread_mutex_unlock(&delivery);
}

static bool print(struct task *task, const struct hemp_event *event)
{
    const struct call *call = task->call;
    if (call->json)
        event_print_json(stdout, event);
    else
        event_print_text(stdout, event,
                         EVENT_KEPT | (call->agents.host_count > 1 ? EVENT_WITH_SENDER : 0) |
                             (call_option(call, "verbose") ? EVENT_WITH_OBJECTS : 0));
    return fflush(stdout) == 0 && !ferror(stdout);
}

/* False with no failure where the output has been closed, which main reports. */
static bool deliver(struct task *task, struct hemp_log *log, const struct hemp_event *event)
{
    const char *program = call_option(task->call, "exec");
    task->error = (struct hemp_error){0};
    pthread_mutex_lock(&delivery);
    bool delivered =
        (program ? event_program_run(program, event, &task->error) : print(task, event)) &&
        hemp_log_acknowledge(log, &task->error);
    pthread_mutex_unlock(&delivery);
    return delivered;
}

static bool deliver_patiently(struct task *task, struct hemp_log *log,
                              const struct hemp_event *event)
{
    for (int64_t pause = SECOND; !deliver(task, log, event);
         pause = min_of(2 * pause, PROGRAM_RETRY_MAX)) {
        if (task->error.failure != HEMP_REFUSED || !call_option(task->call, "follow"))
            return false;
        log_warning("%s; trying again in %d s", task->error.text, (int)(pause / SECOND));
        if (!interrupt_wait(-1, clock_now() + pause))
            return false;
    }
    return true;
}

/* Tells of the start and the end of a time in which the agent cannot be read. */
static void note_contact(const struct task *task, bool good, bool *was_good)
{
    const char *host = task->host ? task->host : "the agent";
    if (good && !*was_good)
        log_info("%s answers again", host);
    else if (!good && *was_good)
        log_warning("%s: %s; trying until it answers", host, task->error.text);
    *was_good = good;
}

static bool read_log(struct task *task, struct hemp_log *log)
{
    bool follows = call_option(task->call, "follow");
    bool in_contact = true;
    for (int64_t next = 0; interrupt_wait(-1, next);) {
        const struct hemp_event *event = hemp_log_next(log, 0, &task->error);
        if (!event && (!follows || task->error.failure == HEMP_INVALID))
            return !task->error.failure;
        note_contact(task, event || !task->error.failure, &in_contact);
        if (event && !deliver_patiently(task, log, event))
            return !task->error.failure;
        next = event ? 0 : clock_now() + HEMP_LOG_POLL_MS * MILLISECOND;
    }
    return true;
}

static bool run_log(struct task *task)
{
    const char *text = call_option(task->call, "since");
    struct error error;
    int64_t since = 0;
    if (text && !quantity_integer(text, 0, UINT32_MAX, &since, &error))
        return task_fail(task, HEMP_INVALID, "--since takes an event's serial: %s", error.text);
    if (call_option(task->call, "follow") && task->call->agents.host_count > FLEET_AT_ONCE)
        return task_fail(task, HEMP_INVALID, "--follow takes at most %d agents; run several",
                         FLEET_AT_ONCE);
    if (!open_cursor(task))
        return false;
    struct hemp_log *log = hemp_log_new(task->client, cursor, (uint32_t)since);
    bool done = read_log(task, log);
    hemp_log_free(log);
    close_cursor();
    /* The other agents' events could not be delivered either. */
    if (!done && task->error.failure == HEMP_INVALID)
        interrupt_now();
    return done;
}

static const struct command_option *log_options(void)
{
    static const struct command_option options[] = {
        {"since", "SERIAL", "Only the events after that one, unless the cursor knows better.", 0},
        {"cursor", "FILE", "Remember there what has been delivered, and leave that out.", 0},
        {"follow", NULL, "Wait for more, and outlast restarts and outages.", 'f'},
        {"exec", "PROGRAM",
         "Run it for each event, with the JSON on its standard input. An event counts as "
         "delivered once it exits with 0.",
         0},
        {"verbose", NULL, "Also print the objects that each event carries.", 'v'},
        {0},
    };
    return options;
}

const struct command log_commands[] = {
    {"log", "", 0, 0, run_log, "Print the events that an agent has kept",
     "The oldest comes first. Events that have aged out are named as a gap.\n"
     "\n"
     "  hempctl -H r1 -H r2 --key-file noc.key log --follow --cursor seen --exec ./page\n",
     log_options, COMMAND_INTERRUPTIBLE | COMMAND_OWN_OUTPUT},
    {0},
};
