#include "traf/stats/spread.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/util.h"

#define SAMPLE_MAX INT32_MAX /* so that its square fits */

static int64_t to_microseconds(int64_t sample)
{
    return clamp((sample + MICROSECOND / 2) / MICROSECOND, 0, SAMPLE_MAX);
}

static void accumulate(int64_t *sum, int64_t amount)
{
    *sum += min_of(amount, INT64_MAX - *sum);
}

void moments_add(struct moments *moments, int64_t sample)
{
    int64_t us = to_microseconds(sample);
    moments->min = moments->count ? min_of(moments->min, us) : us;
    moments->max = max_of(moments->max, us);
    moments->count++;
    accumulate(&moments->sum, us);
    accumulate(&moments->squares, us * us);
}

void spread_add_step(struct one_way_spread *spread, int64_t step)
{
    if (to_microseconds(llabs(step)))
        moments_add(step > 0 ? &spread->rises : &spread->falls, llabs(step));
}
