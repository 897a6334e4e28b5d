#include "traf/job/results.h"

#include <stdlib.h>
#include <string.h>

static size_t own_count(const struct probe_type *type)
{
    size_t count = 0;
    while (type->results && type->results[count].leaf)
        count++;
    return count;
}

struct job_results results_none(void)
{
    return (struct job_results){.common = run_results_unmeasured()};
}

void results_read(struct job_results *results, const struct job_settings *settings,
                  const struct run_counters *counters, const struct histogram *histogram)
{
    static const struct run_counters nothing;
    const struct probe_type *type = settings_type(settings);
    size_t count = own_count(type);
    results_release(results);
    results->type = type;
    results->common = run_results_of(counters ? counters : &nothing, histogram,
                                     settings_measures(settings), clock_now());
    if (!counters || count == 0)
        return;
    results->own = alloc_zero(count, sizeof *results->own);
    for (size_t i = 0; i < count; i++)
        results->own[i] = NOT_MEASURED;
    type->read_results(counters, results->own);
}

struct job_results results_copy(const struct job_results *results)
{
    struct job_results copy = *results;
    if (results->own) {
        size_t size = own_count(results->type) * sizeof *results->own;
        copy.own = memcpy(alloc_zero(1, size), results->own, size);
    }
    return copy;
}

void results_release(struct job_results *results)
{
    free(results->own);
    results->own = NULL;
}

int64_t results_own(const struct job_results *results, uint32_t number)
{
    for (size_t i = 0; results->own && results->type->results[i].leaf; i++)
        if (results->type->results[i].leaf->number == number)
            return results->own[i];
    return NOT_MEASURED;
}
