/* One period of a path, or the sum of several. Times are in milliseconds since 1970, and a figure
 * may be NOT_MEASURED. */
#ifndef AGENT_ARCHIVE_ROW_H
#define AGENT_ARCHIVE_ROW_H

#include "traf/job/history.h"

struct archive_row {
    int64_t start, end;
    int64_t job;    /* 0 for none */
    int64_t number; /* of a single period; else 0 */
    int64_t health;
    struct job_results results;
    int64_t rtt_p10, rtt_p25, rtt_p75, rtt_p90;
    int64_t up_time, down_time; /* since the end of the period before */
    int64_t outages;            /* that began */
    int64_t periods, periods_down, periods_unknown;
    int64_t periods_failed; /* down, with no packet to lose */
    int64_t worst_loss, worst_jitter;
    char *name, *host, *error; /* its own, or NULL */
};

enum merge {
    MERGE_SUM,
    MERGE_MIN,
    MERGE_MAX,
    MERGE_MEAN, /* weighted by the packets received */
    MERGE_LOSS,
};

/* A column of the database. The first ARCHIVE_PERIOD_FIGURES are all that a single period needs. */
struct archive_figure {
    const char *name;
    size_t offset;
    enum merge merge;
};

#define ARCHIVE_PERIOD_FIGURES 34
#define ARCHIVE_FIGURES 40
extern const struct archive_figure archive_figures[ARCHIVE_FIGURES];

static inline int64_t *archive_figure_of(const struct archive_row *row, size_t figure)
{
    return (int64_t *)((char *)row + archive_figures[figure].offset);
}

/* What the next period's times depend on. All zero stands for no period. */
struct period_end_mark {
    int64_t end;
    enum health health;
};

struct period_end_mark archive_mark_of(const struct period_record *record);

/* The row of a job's period, with no texts. The histogram may be NULL. */
struct archive_row archive_row_of(const struct job *job, uint32_t number,
                                  const struct period_record *record,
                                  const struct histogram *histogram, struct period_end_mark before,
                                  bool in_outage);

/* Works out the figures that a single period does not store. */
void archive_row_complete(struct archive_row *row);

/* The parts per million of the time watched in which the path was not down, or NOT_MEASURED. */
int64_t archive_row_availability(const struct archive_row *row);

/* Sums rows of one path. All zero is empty. */
struct rollup {
    struct archive_row row;
    double sums[ARCHIVE_FIGURES], weights[ARCHIVE_FIGURES];
};

void rollup_add(struct rollup *rollup, const struct archive_row *row);

/* Returns the sum, which has no texts, and leaves the rollup empty. */
struct archive_row rollup_take(struct rollup *rollup);

#endif
