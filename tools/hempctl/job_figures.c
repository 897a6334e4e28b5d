#include "tools/hempctl/job_figures.h"

#include <stdlib.h>

#include "tools/hempctl/draft.h"
#include "tools/hempctl/traf.h"

#define BATCH_MAX 500 /* periods in one request, which with its reply fits a datagram */

/* In the order of their jobs. */
struct periods {
    struct figures *rows;
    size_t count;
};

struct job_ids {
    uint32_t *ids;
    size_t count;
};

static int64_t figure(const struct hemp_item *row, const char *name)
{
    int64_t number;
    return hemp_item_number(row, name, &number) ? number : NO_FIGURE;
}

/* A NULL row has none. */
static struct figures figures_of(const struct hemp_item *row)
{
    int64_t loss;
    return (struct figures){
        .job = figure(row, "job"),
        .health = figure(row, "health"),
        .sent = figure(row, "sent"),
        .unsent = figure(row, "unsent"),
        .received = figure(row, "received"),
        .loss = job_loss(row, &loss) ? loss : NO_FIGURE,
        .rtt_mean = figure(row, "rttMean"),
        .jitter = figure(row, "jitter"),
        .certificate_days = figure(row, "certificateDays"),
    };
}

static bool add_period(enum hemp_step step UNUSED, const struct hemp_item *item, void *context)
{
    struct periods *periods = context;
    if (hemp_item_kind(item) == HEMP_ROW) {
        periods->rows = alloc_append(periods->rows, periods->count, sizeof *periods->rows);
        periods->rows[periods->count++] = figures_of(item);
    }
    return true;
}

static bool add_id(enum hemp_step step UNUSED, const struct hemp_item *item, void *context)
{
    struct job_ids *jobs = context;
    if (hemp_item_kind(item) == HEMP_ROW && job_monitors(item)) {
        jobs->ids = alloc_append(jobs->ids, jobs->count, sizeof *jobs->ids);
        jobs->ids[jobs->count++] = (uint32_t)traf_number(item, "id");
    }
    return true;
}

static bool read_batch(struct task *task, const uint32_t *ids, size_t count,
                       struct periods *periods)
{
    struct draft draft;
    draft_begin(&draft, (const char *[]){"traf", "latest"}, 2);
    for (size_t i = 0; i < count && i < BATCH_MAX; i++)
        fprintf(draft.out, "period{job(%" PRIu32 ")} period{job " FIGURE_COLUMNS "} GET-MATCH ",
                ids[i]);
    char *query = draft_end(&draft);
    bool done = task_stream(task, add_period, periods, "%s", query);
    free(query);
    return done;
}

static bool read_periods(struct task *task, const struct listing *listing, struct periods *periods)
{
    /* An agent that lacks the table answers this form with no rows, and not with an error. */
    if (!listing->filter)
        return task_stream(task, add_period, periods,
                           "traf{latest{period{job " FIGURE_COLUMNS "}}} GET");
    struct job_ids jobs = {0};
    bool done = listing_stream(task, listing, "id " JOB_KIND_COLUMNS, add_id, &jobs);
    for (size_t at = 0; done && at < jobs.count; at += BATCH_MAX)
        done = read_batch(task, jobs.ids + at, jobs.count - at, periods);
    free(jobs.ids);
    return done;
}

bool job_figures_list(struct task *task, struct listing *listing)
{
    struct periods periods = {0};
    bool shown = !task->call->json;
    for (const struct listing_column *column = listing->columns; column->title; column++)
        shown = shown || column->json_key;
    listing->context = &periods;
    bool done = (!shown || read_periods(task, listing, &periods)) && listing_print(task, listing);
    listing->context = NULL;
    free(periods.rows);
    return done;
}

static int compare_jobs(const void *one, const void *other)
{
    int64_t first = ((const struct figures *)one)->job;
    int64_t second = ((const struct figures *)other)->job;
    return (first > second) - (first < second);
}

struct figures job_figures(const struct listing_cell *cell)
{
    const struct periods *periods = cell->context;
    struct figures run = figures_of(cell->row);
    if (!job_monitors(cell->row) || run.health == NO_FIGURE)
        return run;
    struct figures key = {.job = traf_number(cell->row, "id")};
    const struct figures *latest =
        periods->count ? bsearch(&key, periods->rows, periods->count, sizeof key, compare_jobs)
                       : NULL;
    /* Where the health differs, a period was judged between the two queries. */
    if (latest && latest->health == run.health)
        return *latest;
    return traf_reads(cell->row, "state", "started") ? figures_of(NULL) : run;
}

const char *job_figures_cause(const struct listing_cell *cell)
{
    const char *error = hemp_item_text(cell->row, "lastError");
    if (error)
        return error;
    if (traf_reads(cell->row, "health", "down"))
        return "nothing got through";
    /* Until a period has been judged, the run is all there is to go by. */
    struct figures run = figures_of(cell->row);
    if (run.health != NO_FIGURE && !traf_reads(cell->row, "health", "unknown"))
        return NULL;
    if (run.sent == 0 && run.unsent > 0)
        return "nothing could be sent";
    if (run.sent <= 0 || run.received != 0)
        return NULL;
    return traf_reads(cell->row, "state", "started") ? "no reply yet" : "no reply came";
}
