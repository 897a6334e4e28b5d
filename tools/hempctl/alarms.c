#include "tools/hempctl/alarms.h"

#include <string.h>

#include "tools/hempctl/job_figures.h"
#include "tools/hempctl/traf.h"

#define CAUSE_COLUMNS                                                                              \
    "lastError lossThreshold delayThreshold jitterThreshold "                                      \
    "certificateThreshold " JOB_FIGURE_COLUMNS

static const char *format_standing(struct listing_cell *cell)
{
    const char *alarms = job_alarms(cell->row, WORDS);
    bool down = traf_reads(cell->row, "pathDown", "true");
    snprintf(cell->text, sizeof cell->text, "%s%s%s", down ? "down" : "",
             down && alarms ? ", " : "", alarms ? alarms : "");
    return cell->text;
}

static const char *format_cause(struct listing_cell *cell)
{
    struct figures latest = job_figures(cell);
    const int64_t figures[JOB_ALARM_COUNT] = {latest.loss, latest.rtt_mean, latest.jitter,
                                              latest.certificate_days};
    const char *cause = job_figures_cause(cell);
    char *text = cell->text;
    if (cause && traf_reads(cell->row, "pathDown", "true"))
        return cause;
    *text = '\0';
    for (size_t bit = 0; bit < JOB_ALARM_COUNT; bit++) {
        char name[WORDS_SIZE];
        snprintf(name, sizeof name, "%sThreshold", job_alarm_names[bit]);
        const struct hemp_item *threshold = hemp_item_find(cell->row, name);
        if (!threshold || !(traf_number(cell->row, "alarms") >> bit & 1))
            continue;
        const char *units = hemp_item_units(threshold);
        snprintf(strchr(text, 0), sizeof cell->text - strlen(text), "%s%s %s, threshold %s",
                 *text ? "; " : "", job_alarm_names[bit],
                 figures[bit] == NO_FIGURE ? "not measured"
                                           : words_quantity(figures[bit], units, WORDS),
                 words_quantity(traf_number(threshold, NULL), units, WORDS));
    }
    return *text ? text : cause;
}

bool alarms_print(struct task *task, size_t limit, const char *json_key)
{
    static const struct listing_column columns[] = {
        {"ID", "id", TABLE_RIGHT, NULL, NULL},
        {"NAME", "name", TABLE_OPTIONAL | TABLE_FOLDS, NULL, NULL},
        {"HOST", "host", TABLE_FOLDS, NULL, NULL},
        {"STATE", "state", 0, NULL, NULL},
        {"ALARM", "alarms pathDown", TABLE_FOLDS, format_standing, "standing"},
        {"SINCE", "alarmSince", 0, listing_time, NULL},
        {"CAUSE", CAUSE_COLUMNS, TABLE_NOTE, format_cause, "cause"},
        {0},
    };
    return job_figures_list(
        task, &(struct listing){"traf.jobs", columns, "No alarm stands.",
                                .filter = "or{greaterOrEqual{alarms(1)} equal{pathDown(true)}}",
                                .limit = limit, .json_key = json_key});
}

static bool run_alarms(struct task *task)
{
    return alarms_print(task, 0, NULL);
}

const struct command alarm_commands[] = {
    {"alarms", "", 0, 0, run_alarms, "List the alarms that stand",
     "A job is listed while its path is down, or its loss, delay or jitter is past the\n"
     "threshold. The exit status is 0 whether or not any is.\n",
     NULL, 0},
    {0},
};
