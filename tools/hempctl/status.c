/* hempctl status. */
#include <inttypes.h>

#include "tools/hempctl/alarms.h"
#include "tools/hempctl/render.h"
#include "tools/hempctl/report_line.h"
#include "tools/hempctl/traf.h"

#define ALARMS_SHOWN 10
#define STATUS_QUERY                                                                               \
    "system{name version uptime startTime listeners snmpState snmpMaster informsFailed "           \
    "trapsDropped} GET traf{summary} GET archive{error} GET"

static void print_agent(FILE *out, const struct hemp_item *system)
{
    struct report_line line = {out, "up", 0};
    const char *name = hemp_item_text(system, "name");
    const char *version = hemp_item_text(system, "version");
    double since;
    fprintf(out, "hempd %s on %s\n", version ? version : "-", name ? name : "-");
    if (traf_time(system, "startTime", &since))
        report_add(&line, "since %s", words_time((int64_t)since, "%F %T", WORDS));
    report_add(&line, "for %s", words_ticks(traf_number(system, "uptime"), WORDS));
    report_end(&line);
}

static void print_listeners(FILE *out, const struct hemp_item *table)
{
    struct report_line line = {out, "listening", 0};
    for (const struct hemp_item *row = hemp_item_first(table); row; row = hemp_item_next(row)) {
        const char *service = hemp_item_text(row, "service");
        const char *address = hemp_item_text(row, "address");
        if (service && address)
            report_add(&line, "%s %s", service, address);
    }
    report_end(&line);
}

static void print_snmp(FILE *out, const struct hemp_item *system)
{
    struct report_line line = {out, "snmp", 0};
    const char *state = hemp_item_text(system, "snmpState");
    const char *master = hemp_item_text(system, "snmpMaster");
    if (master && traf_reads(system, "snmpState", "joined"))
        report_add(&line, "joined to snmpd at %s", master);
    else if (master && traf_reads(system, "snmpState", "waiting"))
        report_add(&line, "waiting for snmpd at %s", master);
    else if (traf_reads(system, "snmpState", "embedded"))
        report_add(&line, "embedded, without snmpd");
    else if (state)
        report_add(&line, "%s", state);
    report_add_count(&line, traf_number(system, "informsFailed"), "informs failed");
    report_add_count(&line, traf_number(system, "trapsDropped"), "traps dropped");
    report_end(&line);
}

static void print_jobs(FILE *out, const struct hemp_item *summary)
{
    static const char *const healths[] = {"up", "degraded", "down", "unknown"};
    struct report_line jobs = {out, "jobs", 0};
    struct report_line health = {out, "health", 0};
    if (traf_number(summary, "jobs"))
        report_add(&jobs, "%" PRId64 ", of which %" PRId64 " started", traf_number(summary, "jobs"),
                   traf_number(summary, "started"));
    else
        report_add(&jobs, "none");
    report_end(&jobs);
    for (size_t i = 0; i < COUNT_OF(healths); i++)
        report_add_count(&health, traf_number(summary, healths[i]), healths[i]);
    report_end(&health);
}

static bool print_alarms(struct task *task, int64_t count)
{
    report_print(task->out, "alarms", count ? words_number(count, WORDS) : "none");
    if (count == 0)
        return true;
    putc('\n', task->out);
    if (!alarms_print(task, ALARMS_SHOWN, NULL))
        return false;
    if (count > ALARMS_SHOWN)
        fprintf(task->out, "and %" PRId64 " more; \"hempctl alarms\" lists them all\n",
                count - ALARMS_SHOWN);
    return true;
}

/* `summary` is NULL for an older agent, which also cannot list its alarms. */
static bool print_json(struct task *task, const struct hemp_item *system,
                       const struct hemp_item *summary)
{
    emit_object(&task->json, NULL);
    render_json_members(&task->json, system);
    if (summary) {
        render_json(&task->json, "summary", summary);
        return alarms_print(task, ALARMS_SHOWN, "alarms");
    }
    emit_text(&task->json, "summary", NULL);
    emit_text(&task->json, "alarms", NULL);
    return true;
}

static bool run_status(struct task *task)
{
    const struct hemp_item *reply = task_ask(task, STATUS_QUERY);
    if (!reply)
        return false;
    const struct hemp_item *system = hemp_item_find(reply, "system");
    const struct hemp_item *summary = hemp_item_find(reply, "traf.summary");
    if (!hemp_item_first(summary))
        summary = NULL;
    if (task->call->json)
        return print_json(task, system, summary);
    print_agent(task->out, system);
    print_listeners(task->out, hemp_item_find(system, "listeners"));
    print_snmp(task->out, system);
    if (!summary) {
        report_sentence(task->out, "note",
                        "This agent is too old to say more; try \"hempctl job list\".");
        return true;
    }
    print_jobs(task->out, summary);
    if (hemp_item_text(reply, "archive.error"))
        report_sentence(task->out, "history", hemp_item_text(reply, "archive.error"));
    return print_alarms(task, traf_number(summary, "alarmed"));
}

const struct command status_commands[] = {
    {"status", "", 0, 0, run_status, "Sum up the agent, its jobs and its alarms",
     "It shows where the agent listens, its tie to snmpd, how many started jobs have\n"
     "each health, and the first alarms.\n",
     NULL, 0},
    {0},
};
