#include "tools/traf/figures.h"

#include <inttypes.h>
#include <stdio.h>

static double milliseconds(int64_t microseconds)
{
    return (double)microseconds * MICROSECOND / MILLISECOND;
}

char *figures_text(const struct ien172_state *state, char out[FIGURES_TEXT_SIZE])
{
    const int64_t *figures = state->figures;
    out[0] = '\0';
    if (!state->has_figures || figures[IEN172_SENT] < 0)
        return out;
    size_t at = snprintf(out, FIGURES_TEXT_SIZE, "%" PRId64 " sent", figures[IEN172_SENT]);
    if (figures[IEN172_LOST] >= 0)
        at +=
            snprintf(out + at, FIGURES_TEXT_SIZE - at, ", %" PRId64 " lost", figures[IEN172_LOST]);
    if (figures[IEN172_DELAY_MEAN] >= 0)
        snprintf(out + at, FIGURES_TEXT_SIZE - at, ", delay min/mean/max %.3f/%.3f/%.3f ms",
                 milliseconds(figures[IEN172_DELAY_MIN]), milliseconds(figures[IEN172_DELAY_MEAN]),
                 milliseconds(figures[IEN172_DELAY_MAX]));
    return out;
}
