#include "traf/job/destination.h"

struct lookup *destination_look_up(struct job *job, lookup_fn *done)
{
    struct address source;
    char space[HOST_TEXT_SIZE];
    bool bound = address_from_host_in_any_zone(job->settings.run.source, &source);
    return resolver_find_host(
        job_traf(job)->resolver, settings_host(&job->settings, space),
        bound ? source.any.sa_family : run_settings_family(&job->settings.run), done, job);
}

static int rank_of(const struct job *job, const struct address *address)
{
    return 4 * engine_has_route(job_traf(job)->engine, &job->settings.run, address) +
           2 * (address->any.sa_family == AF_INET) + address_same_host(address, &job->runner.peer);
}

enum run_fault destination_choose(const struct job *job, const struct lookup_result *found,
                                  struct address *peer, struct error *error)
{
    const struct run_settings *settings = &job->settings.run;
    char space[HOST_TEXT_SIZE];
    int best = -1;
    if (found->failure) {
        error_write(error, "cannot resolve %s: %s", settings_host(&job->settings, space),
                    found->failure);
        return found->shortage ? FAULT_SHORTAGE : FAULT_CONNECTION;
    }
    /* From the last to the first, so that the first wins a tie and gives the error. */
    for (size_t i = found->address_count; i-- > 0;) {
        const struct address *address = &found->addresses[i];
        if (!engine_allows(job_traf(job)->engine, settings, address, error))
            continue;
        int rank = found->address_count > 1 ? rank_of(job, address) : 0;
        if (rank >= best) {
            best = rank;
            *peer = *address;
        }
    }
    if (best < 0)
        return FAULT_CONNECTION;
    address_set_port(peer, settings_port(&job->settings));
    return FAULT_NONE;
}
