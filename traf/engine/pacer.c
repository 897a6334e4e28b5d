#include "traf/engine/pacer.h"

#include <math.h>

/* A longer stretch of a Poisson schedule is passed at its mean, not slot by slot. */
#define DRAWS_MAX 65536

void pacer_init(struct pacer *pacer, const struct run_settings *settings, int64_t now,
                uint64_t seed)
{
    *pacer = (struct pacer){
        .rate = run_settings_rate(settings),
        .poisson = settings->spacing == SPACING_POISSON,
        .random = {seed},
        .origin = now,
        .end = settings->duration_ms ? now + settings->duration_ms * MILLISECOND : CLOCK_NEVER,
        .left = settings->count ? settings->count : INT64_MAX,
    };
}

static int64_t next_slot(const struct pacer *pacer)
{
    return pacer->origin + (int64_t)ceil(pacer->position * SECOND / pacer->rate);
}

static double draw_gap(struct pacer *pacer)
{
    double uniform = ldexp((double)(random_next(&pacer->random) >> 11), -53);
    return -log1p(-uniform);
}

/* Moves every slot up to `now` into the backlog. */
static void advance(struct pacer *pacer, int64_t now)
{
    double behind = floor((double)(now - next_slot(pacer)) * pacer->rate / SECOND);
    if (behind > (pacer->poisson ? DRAWS_MAX : 0)) {
        pacer->position += behind;
        pacer->backlog += (int64_t)behind;
    }
    for (; next_slot(pacer) <= now; pacer->backlog++)
        pacer->position += pacer->poisson ? draw_gap(pacer) : 1;
}

int64_t pacer_due(struct pacer *pacer, int64_t now)
{
    if (pacer->rate == 0)
        return now < pacer->end ? pacer->left : 0;
    advance(pacer, now < pacer->end ? now : pacer->end - 1);
    int64_t most = 1 + (int64_t)(pacer->rate * PACER_PATIENCE / SECOND) + pacer->poisson;
    if (pacer->backlog > most) {
        pacer->missed += pacer->backlog - most;
        pacer->backlog = most;
    }
    return pacer->backlog < pacer->left ? pacer->backlog : pacer->left;
}

void pacer_spend(struct pacer *pacer, uint32_t packets)
{
    pacer->left -= packets;
    if (pacer->rate > 0)
        pacer->backlog -= packets;
}

int64_t pacer_deadline(const struct pacer *pacer)
{
    if (pacer->rate == 0 || pacer->backlog > 0)
        return pacer->origin;
    return next_slot(pacer) < pacer->end ? next_slot(pacer) : pacer->end;
}

bool pacer_finish(struct pacer *pacer, int64_t now)
{
    if (now < pacer->end)
        return pacer->left == 0;
    int64_t unsent = pacer_due(pacer, now);
    pacer->missed += unsent;
    pacer->backlog = 0;
    return true;
}
