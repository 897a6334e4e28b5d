#include "agent/snmp/disman/trace_path.h"

#include <stdlib.h>

#include "agent/snmp/disman/index.h"

void hop_row_key(const void *row, struct tree_key *key)
{
    const struct hop_row *hop = row;
    index_add_to_key(hop->owner, key);
    tree_key_add_number(key, hop->number);
}

static bool is_known(const struct address *address)
{
    return address->any.sa_family;
}

void trace_path_begin(struct trace_path *path)
{
    free(path->seen);
    path->seen = NULL;
    path->seen_length = 0;
}

/* Where several routers answer for one hop, that of the earlier path counts, or else the first. */
void trace_path_count(struct trace_path *path, size_t position, const struct probe_record *probe)
{
    for (; path->seen_length <= position; path->seen_length++)
        path->seen = alloc_append(path->seen, path->seen_length, sizeof *path->seen);
    struct hop_figures *hop = &path->seen[position];
    int64_t rtt = probe->response_ms;
    hop->sent++;
    if (!is_known(&probe->responder))
        return;
    if (!is_known(&hop->address) ||
        (position < path->length &&
         address_same_host(&probe->responder, &path->hops[position].figures.address)))
        hop->address = probe->responder;
    hop->rtt_min = (uint32_t)(hop->responses++ ? min_of(hop->rtt_min, rtt) : rtt);
    hop->rtt_max = (uint32_t)max_of(hop->rtt_max, rtt);
    hop->rtt_sum += rtt;
    hop->sum_of_squares += rtt * rtt;
    hop->last_good_wall = probe->wall;
}

void trace_path_list(struct trace_path *path, struct mib *mib, bool listed)
{
    for (size_t i = 0; listed != path->listed && i < path->length; i++) {
        if (listed)
            tree_rows_insert(&mib->hops, &path->hops[i]);
        else
            tree_rows_remove(&mib->hops, &path->hops[i]);
    }
    path->listed = listed;
}

/* The position of the first hop that has changed, or SIZE_MAX. Silence is no change. */
static size_t first_change(const struct trace_path *path, size_t length, bool complete)
{
    size_t shared = length < path->length ? length : path->length;
    for (size_t i = 0; i < shared; i++) {
        const struct address *before = &path->hops[i].figures.address;
        const struct address *now = &path->seen[i].address;
        if (is_known(before) && is_known(now) && !address_same_host(before, now))
            return i;
    }
    return complete && path->complete && length != path->length ? shared - 1 : SIZE_MAX;
}

bool trace_path_settle(struct trace_path *path, struct test *test, size_t length)
{
    bool complete = length > 0;
    for (size_t i = 0; !complete && i < path->seen_length; i++)
        if (path->seen[i].responses)
            length = i + 1;
    size_t change = first_change(path, length, complete);
    /* A path that has only fallen silent keeps its further hops, with no responses. */
    bool stays = !complete && change == SIZE_MAX && length <= path->length;
    if (stays)
        length = path->length;

    struct hop_row *hops = length ? alloc_zero(length, sizeof *hops) : NULL;
    for (size_t i = 0; i < length; i++) {
        const struct hop_row *before = i < path->length && i < change ? &path->hops[i] : NULL;
        hops[i].owner = &test->row;
        hops[i].number = before ? before->number : ++path->last_number;
        if (i < path->seen_length)
            hops[i].figures = path->seen[i];
        if (before && !is_known(&hops[i].figures.address))
            hops[i].figures.address = before->figures.address;
    }
    trace_path_list(path, test->mib, false);
    free(path->hops);
    path->hops = hops;
    path->length = length;
    path->complete = complete || (stays && path->complete);
    trace_path_list(path, test->mib, test->control.create_hops);
    trace_path_begin(path);
    return change != SIZE_MAX;
}

void trace_path_clear(struct trace_path *path, struct mib *mib)
{
    trace_path_list(path, mib, false);
    trace_path_begin(path);
    free(path->hops);
    *path = (struct trace_path){0};
}
