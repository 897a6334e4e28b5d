#include "tools/hempctl/health_report.h"

#include <inttypes.h>

#include "tools/hempctl/job_status.h"
#include "tools/hempctl/report_line.h"
#include "tools/hempctl/traf.h"

#define SENTENCE_SIZE 256

static const char *why_unknown(const struct hemp_item *job)
{
    if (!traf_number(job, "totalPeriods"))
        return traf_reads(job, "state", "aborted") ? "stopped before a period was judged"
                                                   : "no period has been judged yet";
    return hemp_item_text(job, "received") ? NULL : "a sink sends no replies";
}

static void print_health(FILE *out, const struct hemp_item *job)
{
    struct report_line line = {out, "health", 0};
    const char *health = hemp_item_text(job, "health");
    bool started = traf_reads(job, "state", "started");
    double since;
    if (!health || !traf_time(job, "healthSince", &since))
        return;
    report_add(&line, "%s since %s", health, words_time((int64_t)since, "%F %T", WORDS));
    if (traf_reads(job, "health", "unknown") && why_unknown(job))
        report_add(&line, "%s", why_unknown(job));
    else if (started && job_time_until(since) < 0)
        report_add(&line, "for %s", words_span(-job_time_until(since), WORDS));
    else if (!started && job_monitors(job))
        report_add(&line, "until the job stopped");
    report_end(&line);
}

static void print_next_run(FILE *out, const struct hemp_item *job)
{
    struct report_line line = {out, "next run", 0};
    double due;
    if (!traf_time(job, "nextRun", &due))
        return;
    report_add(&line, "%s", words_time((int64_t)due, "%F %T", WORDS));
    if (job_time_until(due) > 0)
        report_add(&line, "in %s", words_span(job_time_until(due), WORDS));
    report_end(&line);
}

void health_report_state(FILE *out, const struct hemp_item *job)
{
    print_health(out, job);
    report_print(out, "alarms", job_alarms(job, WORDS));
    report_sentence(out, "last error", hemp_item_text(job, "lastError"));
    print_next_run(out, job);
}

static void print_packets(FILE *out, const struct hemp_item *job)
{
    struct report_line line = {out, "totals", 0};
    int64_t received = job_total_received(job);
    int64_t number;
    report_add(&line, "%" PRId64 " sent", traf_number(job, "totalSent"));
    if (hemp_item_number(job, "totalLost", &number))
        report_add(&line, "%" PRId64 " received, %" PRId64 " lost", received, number);
    report_add_count(&line, traf_number(job, "totalUnsent"), "unsent");
    report_add_count(&line, traf_number(job, "totalLate"), "late");
    report_add_count(&line, traf_number(job, "totalDropped"), "dropped by the agent's socket");
    report_add_count(&line, traf_number(job, "totalMissed") - traf_number(job, "totalUnsent"),
                     "sends missed");
    if (received > 0 && hemp_item_number(job, "totalRttSum", &number))
        report_add(&line, "mean %s", words_delay(number / received, WORDS));
    report_end(&line);
}

void health_report_totals(FILE *out, const struct hemp_item *job)
{
    struct report_line periods = {out, "periods", 0};
    struct report_line outages = {out, "outages", 0};
    double since;
    if (!traf_time(job, "discontinuityTime", &since)) {
        if (traf_number(job, "interval"))
            print_packets(out, job);
        return;
    }
    fprintf(out, "\n  since its start at %s\n", words_time((int64_t)since, "%F %T", WORDS));
    print_packets(out, job);
    report_add(&periods, "%" PRId64 " judged", traf_number(job, "totalPeriods"));
    report_add_count(&periods, traf_number(job, "totalPeriodsDown"), "down");
    report_add_count(&periods, traf_number(job, "totalPeriodsUnknown"), "unknown");
    report_end(&periods);
    /* With no period that says anything of the path, "none" would not be known. */
    if (traf_number(job, "outages"))
        report_add(&outages, "%" PRId64 ", down for %s in all", traf_number(job, "outages"),
                   words_span(traf_number(job, "downTime"), WORDS));
    else if (traf_number(job, "totalPeriods") > traf_number(job, "totalPeriodsUnknown"))
        report_add(&outages, "none");
    report_end(&outages);
}

void health_report_advice(FILE *out, const struct hemp_item *job, const struct hemp_item *results)
{
    char text[SENTENCE_SIZE];
    snprintf(text, sizeof text,
             "Replies that come after the timeout of %s count as lost; raise --timeout.",
             words_span(traf_number(job, "timeout"), WORDS));
    if (traf_number(results, "late") || traf_number(job, "totalLate"))
        report_sentence(out, "note", text);
    if (traf_number(results, "unsent"))
        report_sentence(out, "note",
                        "Unsent packets count as loss. The agent's host had no route, interface, "
                        "address or TWAMP session for them, or its firewall dropped them.");
}
