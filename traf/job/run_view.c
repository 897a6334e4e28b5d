#include "traf/job/run_view.h"

#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

struct kept_run {
    struct job_results results;
    uint16_t tcp_state;
    char histogram[];
};

static void read_run(const struct job *job, struct shown_results *shown)
{
    const struct probe_type *type = settings_type(&job->settings);
    const struct run *run = job->runner.run;
    alignas(struct run_counters) char space[PUBLISHED_SIZE_MAX];
    const struct run_counters *counters = run ? (const struct run_counters *)space : NULL;
    if (run)
        published_read(&run->published, space, type->run.counters_size);
    results_read(&shown->results, &job->settings, counters, run ? &run->histogram : NULL);
    shown->tcp_state = run && type->tcp_state ? type->tcp_state(counters) : 0;
}

static const struct shown_results *show(const struct job *job)
{
    struct shown_results *shown = &job_traf(job)->shown;
    const struct kept_run *kept = job->runner.kept;
    if (shown->job == job)
        return shown;
    shown->job = job;
    if (kept || job->runner.number == 0) {
        shown->results = kept ? kept->results : results_none();
        shown->tcp_state = kept ? kept->tcp_state : 0;
    } else {
        read_run(job, shown);
    }
    return shown;
}

const struct job_results *runner_results(const struct job *job)
{
    return &show(job)->results;
}

void runner_refresh(const struct job *job)
{
    struct shown_results *shown = &job_traf(job)->shown;
    if (!shown->pinned)
        shown->job = NULL;
}

uint16_t runner_tcp_state(const struct job *job)
{
    return show(job)->tcp_state;
}

void runner_histogram(const struct job *job, char *out, size_t size)
{
    const struct runner *runner = &job->runner;
    if (runner->run)
        histogram_format(&runner->run->histogram, out, size);
    else
        snprintf(out, size, "%s", runner->kept ? runner->kept->histogram : "");
}

void runner_pin_results(const struct job *job, const struct job_results *results)
{
    struct shown_results *shown = &job_traf(job)->shown;
    shown->pinned = results;
    shown->job = results ? job : NULL;
    if (results)
        shown->results = *results;
}

void runner_note_down(struct job *job)
{
    struct kept_run *kept = job->runner.kept;
    if (kept && kept->results.common.loss == NOT_MEASURED) {
        kept->results.common.loss = PARTS_PER_MILLION;
        results_score_voice(&kept->results.common, &job->settings);
    }
    runner_refresh(job);
}

void runner_keep_results(struct job *job)
{
    char histogram[TREE_OCTETS_MAX + 1];
    runner_refresh(job);
    const struct shown_results *shown = show(job);
    runner_histogram(job, histogram, sizeof histogram);
    size_t size = strlen(histogram) + 1;
    struct kept_run *kept = alloc_zero(1, sizeof *kept + size);
    kept->results = shown->results;
    kept->tcp_state = shown->tcp_state;
    memcpy(kept->histogram, histogram, size);
    runner_forget_results(job);
    job->runner.kept = kept;
    job->runner.run = NULL;
}

void runner_forget_results(struct job *job)
{
    free(job->runner.kept);
    job->runner.kept = NULL;
    runner_refresh(job);
}
