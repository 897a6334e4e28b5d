/* What hempd puts in the octets of a job's state vector that IEN 172 leaves to the server. */
#ifndef TRAF_JOB_VECTOR_FIGURES_H
#define TRAF_JOB_VECTOR_FIGURES_H

#include "base/bytes.h"

/* Delays are in microseconds, and a figure that was not measured is negative. */
enum ien172_figure {
    IEN172_SENT,
    IEN172_LOST,
    IEN172_DELAY_MIN,
    IEN172_DELAY_MEAN,
    IEN172_DELAY_MAX,
    IEN172_FIGURES,
};

/* Each takes all 26 octets. The second is false for those of another server. */
void vector_figures_write(struct writer *writer, const int64_t figures[IEN172_FIGURES]);
bool vector_figures_read(struct reader *reader, int64_t figures[IEN172_FIGURES]);

#endif
