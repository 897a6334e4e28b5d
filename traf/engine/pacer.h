/* The send schedule of a run. Every deadline is computed from the start, so lateness never adds
 * up. It reads no clock. */
#ifndef TRAF_ENGINE_PACER_H
#define TRAF_ENGINE_PACER_H

#include "base/clock.h"
#include "base/random.h"
#include "traf/engine/run_settings.h"

/* A send is missed once it is this late and the next is due. */
#define PACER_PATIENCE (250 * MILLISECOND)

struct pacer {
    double rate; /* 0 for unpaced */
    bool poisson;
    struct random random;
    int64_t origin;
    int64_t end;     /* or CLOCK_NEVER */
    int64_t left;    /* of the count */
    double position; /* of the next slot, in mean gaps from the origin */
    int64_t backlog; /* slots that have come and are still unused */
    int64_t missed;
};

void pacer_init(struct pacer *pacer, const struct run_settings *settings, int64_t now,
                uint64_t seed);

/* How many packets may go now. */
int64_t pacer_due(struct pacer *pacer, int64_t now);

/* That many of them have gone. */
void pacer_spend(struct pacer *pacer, uint32_t packets);

/* When another is due, which may be in the past, or else the end. */
int64_t pacer_deadline(const struct pacer *pacer);

/* Whether the count or the duration is used up. What is then still due is missed. */
bool pacer_finish(struct pacer *pacer, int64_t now);

#endif
