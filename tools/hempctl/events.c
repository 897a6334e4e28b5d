/* hempctl events: a monitor. */
#include <inttypes.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/quantity.h"
#include "base/throttle.h"
#include "tools/hempctl/command.h"
#include "tools/hempctl/interrupt.h"
#include "tools/hempctl/render.h"
#include "tools/hempctl/words.h"

#define WARNING_BURST 20

static void print_json(struct emitter *json, const struct hemp_event *event)
{
    emit_object(json, NULL);
    emit_text(json, "sender", event->sender);
    emit_number(json, "id", event->id);
    emit_number(json, "code", event->code);
    emit_text(json, "name", event->name);
    emit_number(json, "time", event->time_ms);
    emit_text(json, "text", event->text);
    emit_text(json, "key", event->key);
    emit_number(json, "missed", event->missed);
    if (event->missed)
        emit_number(json, "firstMissed", event->first_missed);
    render_json(json, "objects", event->objects);
    emit_end(json);
}

static void print_gap(FILE *out, const struct hemp_event *event)
{
    if (event->missed == 1)
        fprintf(out, "gap: missed event %" PRId64, event->first_missed);
    else
        fprintf(out, "gap: missed %" PRId64 " events, %" PRId64 " to %" PRId64, event->missed,
                event->first_missed, event->first_missed + (event->missed - 1));
    fputs(event->id == 0 ? ", before the reboot\n" : "\n", out);
}

static void print_text(FILE *out, const struct hemp_event *event, bool verbose)
{
    char origin[2 * WORDS_SIZE + 64];
    snprintf(origin, sizeof origin, "%s.%03d  %s  ",
             words_time(event->time_ms / 1000, "%F %T", WORDS), (int)(event->time_ms % 1000),
             event->sender);
    if (event->missed) {
        fputs(origin, out);
        print_gap(out, event);
    }
    fprintf(out, "%s#%-3" PRId64 " %-20s  %s\n", origin, event->id, event->name, event->text);
    for (const struct hemp_item *item = hemp_item_first(event->objects); verbose && item;
         item = hemp_item_next(item)) {
        fputs("    ", out);
        render_notation(out, item);
        putc('\n', out);
    }
}

static bool follow(struct task *task, struct hemp_monitor *monitor, int64_t count)
{
    struct throttle warnings = {.interval = SECOND, .burst = WARNING_BURST};
    uint64_t rejected = 0;
    while (count > 0 && interrupt_wait(hemp_monitor_fd(monitor), CLOCK_NEVER)) {
        const struct hemp_event *event = hemp_monitor_next(monitor, &task->error);
        if (!event && task->error.failure != HEMP_REFUSED)
            return false;
        if (!event) {
            rejected++;
            if (throttle_allow(&warnings, clock_now()))
                log_warning("%s (%" PRIu64 " so far)", task->error.text, rejected);
            continue;
        }
        if (task->call->json)
            print_json(&task->json, event);
        else
            print_text(task->out, event, call_option(task->call, "verbose"));
        count = fflush(task->out) == 0 ? count - 1 : 0;
    }
    return true;
}

static bool run_events(struct task *task)
{
    const struct call *call = task->call;
    const char *address = call_option(call, "listen");
    const char *limit = call_option(call, "count");
    struct error error;
    int64_t count = INT64_MAX;
    if (call->agents.host_count)
        return task_fail(task, HEMP_INVALID,
                         "events takes no -H: agents send to it; add \"event to ADDR\" on each");
    if (limit && !quantity_count(limit, 1, INT64_MAX, &count, &error))
        return task_fail(task, HEMP_INVALID, "--count: %s", error.text);
    struct hemp_monitor *monitor = hemp_monitor_new(address, call->agents.secret, &task->error);
    if (!monitor)
        return false;
    log_info("listening for %sevents on %s", call->agents.secret ? "sealed " : "",
             address ? address : "port 151");
    bool done = follow(task, monitor, count);
    hemp_monitor_free(monitor);
    return done;
}

static const struct command_option *event_options(void)
{
    static const struct command_option options[] = {
        {"listen", "ADDR[:PORT]", "A unicast or multicast address; default port 151 of all.", 0},
        {"count", "N", "Exit after N events.", 0},
        {"verbose", NULL, "Also print the objects that each event carries.", 'v'},
        {0},
    };
    return options;
}

const struct command event_commands[] = {
    {"events", "", 0, 0, run_events, "Print the events that agents send here",
     "Each agent needs \"event to ADDR[:PORT]\" in its configuration. A gap in an\n"
     "agent's event numbers is named. With --key-file, only events that are sealed\n"
     "with one of its keys are taken, and each only once.\n",
     event_options, COMMAND_NO_AGENT | COMMAND_INTERRUPTIBLE},
    {0},
};
