/* hempctl events: a monitor. */
#include <inttypes.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/quantity.h"
#include "base/throttle.h"
#include "tools/hempctl/command.h"
#include "tools/hempctl/event_output.h"
#include "tools/hempctl/interrupt.h"

#define WARNING_BURST 20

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
        bool verbose = call_option(task->call, "verbose");
        bool shown = event->code != HEMP_EVENT_HEARTBEAT || event->missed || event->restarted;
        if (task->call->json && (shown || verbose))
            event_print_json(task->out, event);
        else if (!task->call->json)
            event_print_text(task->out, event,
                             EVENT_WITH_SENDER | (verbose ? EVENT_WITH_OBJECTS : 0));
        count = fflush(task->out) == 0 ? count - (event->code != HEMP_EVENT_HEARTBEAT) : 0;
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
    log_info("listening for %sevents on %s; an agent sends them only with \"event to ADDR\" in its "
             "configuration, and \"hempctl log\" needs no such line",
             call->agents.secret ? "sealed " : "", address ? address : "port 151");
    bool done = follow(task, monitor, count);
    hemp_monitor_free(monitor);
    return done;
}

static const struct command_option *event_options(void)
{
    static const struct command_option options[] = {
        {"listen", "ADDR[:PORT]", "A unicast or multicast address; default port 151 of all.", 0},
        {"count", "N", "Exit after N events.", 0},
        {"verbose", NULL, "Also print the objects that each event carries, and heartbeats.", 'v'},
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
