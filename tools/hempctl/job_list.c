/* hempctl job list. */
#include <stdlib.h>

#include "tools/hempctl/job_status.h"
#include "tools/hempctl/listing.h"
#include "tools/hempctl/traf.h"

#define NO_FIGURE (-1)
#define FIGURE_COLUMNS "health sent unsent received loss rttMean"
#define JOB_COLUMNS FIGURE_COLUMNS " " JOB_KIND_COLUMNS

/* What a line shows of a run or a period. */
struct figures {
    int64_t job, health, sent, unsent, received, loss, rtt_mean;
};

/* The latest periods, in the order of their jobs. */
struct periods {
    struct figures *rows;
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

static int compare_jobs(const void *one, const void *other)
{
    int64_t first = ((const struct figures *)one)->job;
    int64_t second = ((const struct figures *)other)->job;
    return (first > second) - (first < second);
}

/* A job that monitors shows its latest period, never the run that is in progress. */
static struct figures figures_to_show(const struct listing_cell *cell)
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

static const char *format_sent(struct listing_cell *cell)
{
    int64_t sent = figures_to_show(cell).sent;
    return sent == NO_FIGURE ? NULL : words_number(sent, cell->text);
}

static const char *format_unsent(struct listing_cell *cell)
{
    int64_t unsent = figures_to_show(cell).unsent;
    return unsent > 0 ? words_number(unsent, cell->text) : NULL;
}

static const char *format_received(struct listing_cell *cell)
{
    int64_t received = figures_to_show(cell).received;
    return received == NO_FIGURE ? NULL : words_number(received, cell->text);
}

static const char *format_loss(struct listing_cell *cell)
{
    int64_t loss = figures_to_show(cell).loss;
    return loss == NO_FIGURE ? NULL : words_quantity(loss, "parts per million", cell->text);
}

static const char *format_mean(struct listing_cell *cell)
{
    int64_t mean = figures_to_show(cell).rtt_mean;
    return mean == NO_FIGURE ? NULL : words_milliseconds(mean, cell->text);
}

static const char *format_traffic(struct listing_cell *cell)
{
    const char *protocol = hemp_item_text(cell->leaf, NULL);
    snprintf(cell->text, sizeof cell->text, "%s%s", protocol ? protocol : "",
             traf_reads(cell->row, "mode", "sink") ? " sink" : "");
    return cell->text;
}

static const char *format_notes(struct listing_cell *cell)
{
    const char *alarms = job_alarms(cell->row, WORDS);
    const char *error = hemp_item_text(cell->leaf, NULL);
    if (!alarms)
        return error;
    snprintf(cell->text, sizeof cell->text, "alarm: %s%s%s", alarms, error ? "; " : "",
             error ? error : "");
    return cell->text;
}

static bool run_list(struct task *task)
{
    static const struct listing_column columns[] = {
        {"ID", "id", TABLE_RIGHT, NULL, NULL},
        {"NAME", "name", TABLE_OPTIONAL, NULL, NULL},
        {"STATE", "state", 0, NULL, NULL},
        {"TRAFFIC", "protocol mode", 0, format_traffic, NULL},
        {"HOST", "host", 0, NULL, NULL},
        {"HEALTH", JOB_COLUMNS, TABLE_OPTIONAL, NULL, NULL},
        {"SENT", JOB_COLUMNS, TABLE_RIGHT, format_sent, NULL},
        {"UNSENT", JOB_COLUMNS, TABLE_RIGHT | TABLE_OPTIONAL, format_unsent, NULL},
        {"RECEIVED", JOB_COLUMNS, TABLE_RIGHT, format_received, NULL},
        {"LOSS", JOB_COLUMNS, TABLE_RIGHT, format_loss, NULL},
        {"MEAN ms", JOB_COLUMNS, TABLE_RIGHT, format_mean, NULL},
        {"LABELS", "labels", TABLE_OPTIONAL | TABLE_NOTE, NULL, NULL},
        {"COMMENT", "comment", TABLE_OPTIONAL | TABLE_NOTE, NULL, NULL},
        {"TROUBLE", "lastError alarms", TABLE_OPTIONAL | TABLE_NOTE, format_notes, NULL},
        {0},
    };
    struct periods periods = {0};
    /* An agent that lacks the table answers this form with no rows, and not with an error. */
    bool done =
        (task->call->json || task_stream(task, add_period, &periods,
                                         "traf{latest{period{job " FIGURE_COLUMNS "}}} GET")) &&
        listing_print(task, &(struct listing){"traf.jobs", columns, "There are no jobs.",
                                              .context = &periods});
    free(periods.rows);
    return done;
}

const struct command job_list_commands[] = {
    {"job list", "", 0, 0, run_list, "List the jobs, with their health",
     "A job that repeats or never ends shows the figures of its latest judged period.\n"
     "In every other job command, a job's name serves as its ID.\n",
     NULL, 0},
    {0},
};
