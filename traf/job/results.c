#include "traf/job/results.h"

#include <assert.h>
#include <math.h>

#include "traf/stats/voice.h"

static size_t own_count(const struct probe_type *type)
{
    size_t count = 0;
    while (type->results && type->results[count].leaf)
        count++;
    assert(count <= PROBE_RESULTS_MAX);
    return count;
}

struct job_results results_none(void)
{
    return (struct job_results){.common = run_results_unmeasured()};
}

void results_score_voice(struct run_results *results, const struct job_settings *settings)
{
    const struct voice_codec *codec = voice_codec_of(settings->run.codec);
    if (!codec || results->loss == NOT_MEASURED)
        return;
    double one_way_ms = (double)results->rtt_mean / 2 / 1000;
    double percent = 100.0 * (double)results->loss / PARTS_PER_MILLION;
    results->mos =
        llround(MOS_SCALE *
                (results->loss == PARTS_PER_MILLION ? 1 : voice_mos(codec, one_way_ms, percent)));
}

void results_read(struct job_results *results, const struct job_settings *settings,
                  const struct run_counters *counters, const struct histogram *histogram)
{
    static const struct run_counters nothing;
    const struct probe_type *type = settings_type(settings);
    results->own_count = counters ? own_count(type) : 0;
    results->type = type;
    results->common = run_results_of(counters ? counters : &nothing, histogram,
                                     settings_measures(settings), clock_now());
    results_score_voice(&results->common, settings);
    for (size_t i = 0; i < results->own_count; i++)
        results->own[i] = NOT_MEASURED;
    if (results->own_count)
        type->read_results(counters, results->own);
}

int64_t results_own(const struct job_results *results, uint32_t number)
{
    for (size_t i = 0; i < results->own_count; i++)
        if (results->type->results[i].leaf->number == number)
            return results->own[i];
    return NOT_MEASURED;
}
