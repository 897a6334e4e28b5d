/* hempctl trace: a trace job that is shown as a live table. */
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "tools/hempctl/interrupt.h"
#include "tools/hempctl/job_options.h"
#include "tools/hempctl/job_outcome.h"
#include "tools/hempctl/job_status.h"
#include "tools/hempctl/path_report.h"
#include "tools/hempctl/render.h"
#include "tools/hempctl/traf.h"

#define ROUNDS_UNWATCHED 3 /* sweeps of each flow, where nobody can press Ctrl-C */
#define LONGEST "86400000" /* ms; so that a job whose hempctl has died stops by itself */
#define FIRST_LOOK (10 * MILLISECOND)
#define SLOWEST_LOOK (250 * MILLISECOND)
#define COLUMNS "id state protocol host address method flows"
#define NO_WRAP "\033[?7l"
#define WRAP "\033[?7h"

struct trace {
    struct task *task;
    struct path_tables tables;
    bool live;
    int lines_drawn;
};

static const struct command_option *options(void)
{
    static const struct command_option list[] = {
        {"count", "N", "Stop after so many sweeps.", 'c'},
        {"method", "icmp|udp|tcp", "What to send; icmp by default.", 0},
        {"port", "N", "The port to send to; 33434 for udp, and 80 for tcp.", 'P'},
        {"flows", "N", "Sweep from so many ports in turn, to find equal-cost paths.", 0},
        {"source-port", "N", "The first port to send from.", 0},
        {"max-ttl", "N", "The most hops; 30 by default.", 'm'},
        {"first-ttl", "N", "The first hop to ask; 1 by default.", 'f'},
        {"max-silent-hops", "N", "Give up after so many in a row; 5 by default.", 0},
        {"rate", "N", "Sweeps a second; by default, one for each flow.", 0},
        {"timeout", "TIME", "How long to wait for each answer; 1s by default.", 'W'},
        {"duration", "TIME", "Stop after so long; 24h by default.", 'w'},
        {"size", "N", "Octets of data; 64 by default.", 's'},
        {"interface", "NAME", "The interface or VRF to send through.", 'I'},
        {"source", "ADDRESS", "The address to send from.", 0},
        {"dscp", "N", "The differentiated services code point.", 0},
        {"dont-fragment", NULL, "Packets must cross the path whole.", 0},
        {"family", "WORD", "ipv4 or ipv6, for a name that has both; or give -4 or -6.", 0},
        {0},
    };
    return list;
}

static void add_default(struct draft *draft, const struct call *call, const char *name,
                        const char *value)
{
    if (value && !call_option(call, name))
        draft_leaf(draft, name, value);
}

static bool create(struct trace *trace)
{
    struct task *task = trace->task;
    const struct call *call = task->call;
    const char *host, *family;
    char *given = job_options_host(task, &host, &family) ? job_options_leaves(task, host) : NULL;
    if (!given)
        return false;
    const char *flows = call_option(call, "flows");
    char sweeps[sizeof "-9223372036854775808"];
    struct draft draft;
    snprintf(sweeps, sizeof sweeps, "%ld",
             ROUNDS_UNWATCHED * (flows ? strtol(flows, NULL, 10) : 1));
    draft_begin(&draft, NULL, 0);
    fprintf(draft.out, "protocol(trace) command(start) comment(\"hempctl trace\") history(0) %s ",
            given);
    add_default(&draft, call, "family", family);
    add_default(&draft, call, "duration", LONGEST);
    add_default(&draft, call, "rate", flows);
    add_default(&draft, call, "count",
                trace->live || call_option(call, "duration") ? NULL : sweeps);
    char *leaves = draft_end(&draft);
    const struct hemp_item *job = traf_create(task, &traf_jobs, leaves);
    free(leaves);
    free(given);
    trace->tables.id = job ? (uint32_t)traf_number(job, "id") : 0;
    return job;
}

static bool print(struct trace *trace, const struct hemp_item *job)
{
    FILE *out = trace->task->out;
    const char *address = hemp_item_text(job, "address");
    trace->tables = path_tables_of(job);
    if (!address)
        return true;
    fprintf(out, "trace to %s", hemp_item_text(job, "host"));
    if (!traf_reads(job, "host", address))
        fprintf(out, " (%s)", address);
    fprintf(out, ", by %s\n", hemp_item_text(job, "method"));
    return path_report_hops(trace->task, &trace->tables, NULL);
}

static void erase(struct trace *trace)
{
    if (trace->lines_drawn)
        printf("\033[%dA\r\033[J", trace->lines_drawn);
    trace->lines_drawn = 0;
}

/* What has scrolled off or wrapped could not be drawn over, so the table is cut to the window. */
static bool redraw(struct trace *trace, const struct hemp_item *job)
{
    struct winsize window = {0};
    char *text = NULL;
    size_t size;
    trace->task->out = open_memstream(&text, &size);
    bool done = trace->task->out && print(trace, job);
    if (trace->task->out)
        fclose(trace->task->out);
    trace->task->out = stdout;
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
    erase(trace);
    fputs(NO_WRAP, stdout);
    for (const char *line = text;
         done && *line && (!window.ws_row || trace->lines_drawn + 1 < window.ws_row);
         trace->lines_drawn++) {
        size_t length = strcspn(line, "\n");
        printf("%.*s\n", (int)length, line);
        line += length + (line[length] == '\n');
    }
    fputs(WRAP, stdout);
    fflush(stdout);
    free(text);
    return done;
}

static bool follow(struct trace *trace, bool *interrupted)
{
    const struct hemp_item *job;
    for (int64_t wait = FIRST_LOOK;
         (job = traf_read(trace->task, &traf_jobs, trace->tables.id, COLUMNS)) &&
         traf_reads(job, "state", "started") && !*interrupted;
         wait = min_of(2 * wait, SLOWEST_LOOK)) {
        if (trace->live && !redraw(trace, job))
            return false;
        *interrupted = !interrupt_wait(-1, clock_now() + wait);
    }
    return job && job_stop_if_started(trace->task, trace->tables.id, job);
}

static bool print_json(struct trace *trace, const struct hemp_item *job)
{
    emit_object(&trace->task->json, NULL);
    render_json_members(&trace->task->json, job);
    bool done = path_report_hops(trace->task, &trace->tables, "hops");
    emit_end(&trace->task->json);
    return done;
}

static bool trace_to_its_end(struct trace *trace)
{
    struct task *task = trace->task;
    const struct hemp_item *latest;
    bool interrupted = false;
    const struct hemp_item *job =
        follow(trace, &interrupted) ? job_read(task, trace->tables.id, &latest) : NULL;
    if (!job)
        return false;
    erase(trace);
    if (task->call->json ? !print_json(trace, job) : traf_number(job, "sent") && !print(trace, job))
        return false;
    job = job_read(task, trace->tables.id, &latest);
    return job && job_judge(task, job, latest, interrupted);
}

static bool run_trace(struct task *task)
{
    struct trace trace = {task, .live = task->alone && !task->call->json && isatty(STDOUT_FILENO)};
    return create(&trace) && job_end_after(task, trace.tables.id, trace_to_its_end(&trace));
}

const struct command trace_commands[] = {
    {"trace", "HOST", 1, 2, run_trace, "Have the agent trace the path to a host",
     "On a terminal the table is live until Ctrl-C. Otherwise it is printed after three\n"
     "sweeps of each flow. LOSS is only what every later hop misses too, so a router\n"
     "that limits its answers has none. The exit status is 1 if the host never answered.\n"
     "\n"
     "  hempctl trace 192.0.2.7\n"
     "  hempctl -H zurich trace --method tcp --port 443 --flows 8 example.net\n",
     options, COMMAND_INTERRUPTIBLE},
    {0},
};
