/* hempctl job list. */
#include <stdlib.h>

#include "tools/hempctl/job_figures.h"
#include "tools/hempctl/traf.h"
#include "tools/hempctl/where.h"

static const char *format_sent(struct listing_cell *cell)
{
    int64_t sent = job_figures(cell).sent;
    return sent == NO_FIGURE ? NULL : words_number(sent, cell->text);
}

static const char *format_unsent(struct listing_cell *cell)
{
    int64_t unsent = job_figures(cell).unsent;
    return unsent > 0 ? words_number(unsent, cell->text) : NULL;
}

static const char *format_received(struct listing_cell *cell)
{
    int64_t received = job_figures(cell).received;
    return received == NO_FIGURE ? NULL : words_number(received, cell->text);
}

static const char *format_loss(struct listing_cell *cell)
{
    int64_t loss = job_figures(cell).loss;
    return loss == NO_FIGURE ? NULL : words_quantity(loss, "parts per million", cell->text);
}

static const char *format_mean(struct listing_cell *cell)
{
    int64_t mean = job_figures(cell).rtt_mean;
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
    const char *error = job_figures_cause(cell);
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
        {"NAME", "name", TABLE_OPTIONAL | TABLE_FOLDS, NULL, NULL},
        {"STATE", "state", 0, NULL, NULL},
        {"TRAFFIC", "protocol mode", 4 * TABLE_SPARE, format_traffic, NULL},
        {"HOST", "host", TABLE_FOLDS, NULL, NULL},
        {"HEALTH", JOB_FIGURE_COLUMNS, TABLE_OPTIONAL, NULL, NULL},
        {"SENT", JOB_FIGURE_COLUMNS, TABLE_RIGHT | 3 * TABLE_SPARE, format_sent, NULL},
        {"UNSENT", JOB_FIGURE_COLUMNS, TABLE_RIGHT | TABLE_OPTIONAL | 2 * TABLE_SPARE,
         format_unsent, NULL},
        {"RECEIVED", JOB_FIGURE_COLUMNS, TABLE_RIGHT | TABLE_SPARE, format_received, NULL},
        {"LOSS", JOB_FIGURE_COLUMNS, TABLE_RIGHT, format_loss, NULL},
        {"MEAN ms", JOB_FIGURE_COLUMNS, TABLE_RIGHT, format_mean, NULL},
        {"LABELS", "labels", TABLE_OPTIONAL | TABLE_NOTE, NULL, NULL},
        {"COMMENT", "comment", TABLE_OPTIONAL | TABLE_NOTE, NULL, NULL},
        {"TROUBLE", "lastError alarms", TABLE_OPTIONAL | TABLE_NOTE, format_notes, NULL},
        {0},
    };
    const char *where = call_option(task->call, "where");
    char *filter = where ? where_compile(task, traf_entry("jobs"), where) : NULL;
    struct listing listing = {"traf.jobs", columns,
                              where ? "No job matches." : "There are no jobs.", .filter = filter};
    bool done = (filter || !where) && job_figures_list(task, &listing);
    free(filter);
    return done;
}

static const struct command_option *list_options(void)
{
    static const struct command_option options[] = {
        {"where", "EXPR", "List only the jobs for which this is true.", 0},
        {0},
    };
    return options;
}

const struct command job_list_commands[] = {
    {"job list", "", 0, 0, run_list, "List the jobs, with their health",
     "A job that repeats or never ends shows the figures of its latest judged period.\n"
     "In every other job command, a job's name serves as its ID.\n"
     "\n"
     "EXPR compares the columns of \"hempctl describe traf.jobs\" by = != < <= > >=,\n"
     "and joins comparisons with and, or, not and parentheses.\n"
     "\n"
     "  hempctl job list --where 'health=down and protocol=stamp'\n"
     "  hempctl job list --where 'rttMean>20ms or loss>=1%'\n",
     list_options, 0},
    {0},
};
