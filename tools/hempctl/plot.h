/* Draws delay and loss over time as an SVG picture. */
#ifndef HEMPCTL_PLOT_H
#define HEMPCTL_PLOT_H

#include <stdbool.h>
#include <stdio.h>

#define PLOT_NONE (-1.0) /* not measured */
#define PLOT_RUNS_MAX 1000000
#define PLOT_TEXT_SIZE 1200

enum plot_figure {
    PLOT_MIN, /* round trips, in milliseconds */
    PLOT_MEAN,
    PLOT_P99,
    PLOT_MAX,
    PLOT_LOSS, /* percent */
    PLOT_FIGURES,
};

enum plot_verdict {
    PLOT_PASSED,
    PLOT_DOWN,
    PLOT_UNKNOWN,
};

struct plot_run {
    double start, end; /* seconds since 1970 */
    enum plot_verdict verdict;
    double figures[PLOT_FIGURES]; /* all PLOT_NONE unless it passed */
};

struct plot_outage {
    double start, end;
};

struct plot {
    char title[PLOT_TEXT_SIZE], comment[PLOT_TEXT_SIZE]; /* with no control characters */
    double delay_threshold, loss_threshold;              /* drawn where they are above 0 */
    struct plot_run *runs;                               /* at least one */
    size_t run_count;
    size_t hours;                /* how many of the first runs are hourly sums */
    struct plot_outage *outages; /* within those */
    size_t outage_count;
    bool sink;    /* no replies are expected */
    bool endless; /* the runs are periods of one run */
};

void plot_write(FILE *out, const struct plot *plot);

#endif
