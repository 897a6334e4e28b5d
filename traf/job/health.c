#include "traf/job/health.h"

#include <stdlib.h>

#include "traf/job/alarm_persist.h"
#include "traf/job/alarms.h"
#include "traf/job/delay_buckets.h"
#include "traf/job/down_trace.h"
#include "traf/job/events.h"
#include "traf/job/flows_table.h"
#include "traf/job/history.h"
#include "traf/job/hops.h"
#include "traf/job/run_view.h"
#include "traf/job/summary.h"

static const struct run_counters no_counters;

static void set_health(struct job *job, enum health health)
{
    if (job->health != health || !job->health_since_wall)
        job->health_since_wall = clock_wall();
    job->health = health;
    summary_update(job);
}

void health_reset(struct job *job)
{
    job->totals = (struct job_totals){.since_wall = clock_wall()};
    job->was_answered = job->in_outage = false;
    set_health(job, HEALTH_UNKNOWN);
    latest_clear(job);
    delay_buckets_clear(job);
    flows_table_set(job, NULL);
    hops_forget(job);
}

struct run_sums health_sums(const struct job *job)
{
    const struct run_results *run = &runner_results(job)->common;
    struct run_sums sums = job->totals.earlier;
#define ADD(member) sums.member += max_of(run->member, 0);
    SUMMED_RESULTS(ADD)
    return sums;
}

static const struct run_counters *counters_of(const struct period_report *report)
{
    return report->counters ? report->counters : &no_counters;
}

static int64_t began_at(const struct period_report *report)
{
    return counters_of(report)->began ? counters_of(report)->began : report->began_at;
}

/* A period of an endless run ends where the next begins. */
static int64_t ended_at(const struct job *job, const struct period_report *report)
{
    bool cut = run_settings_endless(&job->settings.run) && counters_of(report)->began;
    return cut ? report->counters->sends_until : max_of(clock_now(), began_at(report));
}

static void begin_record(struct job *job, const struct period_report *report,
                         struct period_record *record)
{
    int64_t wall_offset = clock_wall() - clock_now();
    job->period_number++;
    *record = (struct period_record){
        .began_wall = began_at(report) + wall_offset,
        .ended_wall = ended_at(job, report) + wall_offset,
        .health = HEALTH_UNKNOWN,
    };
    results_read(&record->results, &job->settings, report->counters, report->histogram);
}

static enum outcome outcome_of(const struct job *job, const struct period_report *report)
{
    enum run_fault fault = report->failure.fault;
    enum period_end end = !fault                    ? PERIOD_COMPLETE
                          : fault == FAULT_SHORTAGE ? PERIOD_STARVED
                                                    : PERIOD_FAILED;
    return period_outcome(counters_of(report), settings_measures(&job->settings), end);
}

static const char *shortage_text(const struct run_counters *counters)
{
    if (counters->capped)
        return "the agent's rate cap held packets back; raise \"traf max-rate\" or \"traf "
               "max-bit-rate\", or send less";
    return counters->dropped ? "replies found the agent's own socket full"
                             : "the agent had no room to send packets";
}

/* Why a period was not good. Its particulars may be written to `text`. */
static struct run_error cause_of(const struct job *job, const struct period_report *report,
                                 enum outcome outcome, struct error *text)
{
    const struct run_settings *settings = &job->settings.run;
    const struct run_error *trouble = &report->trouble;
    /* An IEN 172 user hears only of the errors that the memo has. */
    if (report->failure.fault || job->session->user)
        return report->failure;
    if (outcome == OUTCOME_LATE) {
        error_write(text, "replies from %s come later than the timeout of %u ms; raise the timeout",
                    settings->host, settings->timeout_ms);
        return (struct run_error){FAULT_CONNECTION, text->text};
    }
    if (outcome == OUTCOME_SHORTAGE && trouble->fault != FAULT_SHORTAGE) {
        error_write(text, "%s", shortage_text(counters_of(report)));
        return (struct run_error){FAULT_SHORTAGE, text->text};
    }
    if (trouble->fault || !outcome_is_down(outcome))
        return *trouble;
    error_write(text,
                outcome == OUTCOME_SILENT ? "no reply came from %s"
                                          : "this host's firewall drops all that is sent to %s",
                settings->host);
    return (struct run_error){FAULT_DEAD_HOST, text->text};
}

/* A path is down from the start of its first bad period to the start of the next that is not. */
static void count_period(struct job *job, const struct period_report *report, enum outcome outcome)
{
    struct job_totals *totals = &job->totals;
    bool down = outcome_is_down(outcome);
    int64_t from = totals->down_until ? totals->down_until : began_at(report);
    int64_t until = max_of(down ? ended_at(job, report) : began_at(report), from);
    totals->down_time += until - from;
    totals->down_until = down ? until : 0;
    totals->periods++;
    totals->periods_down += down;
    totals->periods_unknown += outcome_is_unknown(outcome);
    job->was_answered |= outcome == OUTCOME_ANSWERED;
    totals->outages += down && !job->in_outage;
}

static void note_path(struct job *job, bool down)
{
    if (down && !job->in_outage)
        down_trace_ask(job);
    else if (!down && job->in_outage)
        down_trace_withdraw(job);
    job->in_outage = down;
}

static void announce_path(struct job *job, const struct run_error *cause)
{
    bool monitors = job->settings.interval_ms || run_settings_endless(&job->settings.run);
    if (!(monitors || job->path_down) ||
        (job->path_down == job->in_outage && !job->inherited_path_down))
        return;
    job->inherited_path_down = false;
    job->path_down = job->in_outage;
    if (job->path_down)
        job_raise(job, &path_down_event, " is down: %s", cause->particulars);
    else
        job_raise(job, &path_up_event,
                  job->health == HEALTH_UNKNOWN ? " can send again" : " is up again");
}

/* The events carry the figures of the period, and not those of the run that goes on. */
static void announce(struct job *job, const struct job_results *results, unsigned alarms_before,
                     const struct run_error *cause, bool knows_path)
{
    bool was_down = job->path_down;
    runner_pin_results(job, results);
    if (knows_path)
        announce_path(job, cause);
    alarms_announce(job, alarms_before, results);
    runner_pin_results(job, NULL);
    if (job->alarms != alarms_before || job->path_down != was_down)
        alarm_persist_note(job);
}

static void tell_watcher(const struct job *job, const struct period_report *report,
                         const struct period_record *record)
{
    struct period_watcher *watcher = job_traf(job)->period_watcher;
    if (watcher)
        watcher->ended(watcher, job, record, report->histogram);
}

bool health_judge(struct job *job, const struct period_report *report)
{
    struct error text;
    enum outcome outcome = outcome_of(job, report);
    struct run_error cause = cause_of(job, report, outcome, &text);
    struct period_record record;
    begin_record(job, report, &record);
    struct run_results *results = &record.results.common;
    char histogram[TREE_OCTETS_MAX + 1] = "";
    char *error = error_text(&cause);
    unsigned alarms_before = job->alarms;
    bool down = outcome_is_down(outcome);
    /* All that a UDP sink can show is that its packets leave again. */
    bool knows_path =
        !outcome_is_unknown(outcome) || (outcome == OUTCOME_UNMEASURED && results->sent > 0);

    if (down) {
        results->loss = PARTS_PER_MILLION;
        results_score_voice(results, &job->settings);
        runner_note_down(job);
    }
    if (job->settings.protocol == PROTOCOL_TRACE && results->sent == 0)
        hops_clear(job);
    if (job->settings.run.flows > 1)
        flows_table_set(job, report->flows);
    job->alarms = (uint8_t)alarms_after(job, outcome, &record.results);
    record.health =
        period_health(outcome, results->loss, job->alarms, job->settings.loss_threshold);
    if (report->histogram)
        histogram_format(report->histogram, histogram, sizeof histogram);
    record.error = error;
    record.histogram = histogram;
    if (report->counters && job_counts_spread(job, record.results.type))
        record.spread = record.results.type->spread_of(report->counters);

    if (!report->troubled_since)
        job_set_error(job, &cause);
    set_health(job, record.health);
    count_period(job, report, outcome);
    tell_watcher(job, report, &record);
    if (knows_path)
        note_path(job, down);
    history_add(job, &record, true);
    free(error);
    announce(job, &record.results, alarms_before, &cause, knows_path);
    /* Mere silence is told by pathDown. */
    return !report->troubled_since && (!down || report->failure.fault || report->trouble.fault);
}

void health_record_abort(struct job *job, const struct period_report *report)
{
    struct period_record record;
    char *error = error_text(&report->trouble);
    begin_record(job, report, &record);
    record.error = error;
    tell_watcher(job, report, &record);
    history_add(job, &record, false);
    if (!job->latest) /* its flows are all there is to see */
        flows_table_set(job, report->flows);
    free(error);
}
