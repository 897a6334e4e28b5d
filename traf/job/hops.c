#include "traf/job/hops.h"

#include <math.h>
#include <stdlib.h>

#include "traf/job/events.h"
#include "traf/job/known_routers.h"

struct flow_path {
    struct hop *hops; /* by TTL, from 1 */
    uint8_t hop_count;
    uint8_t length;   /* how many of them are shown */
    uint8_t distance; /* where `host` takes a hop's place, or 0 */
    struct hop host;
};

struct job_trace {
    struct tree_link link;
    uint32_t job;
    uint32_t run;
    bool shows_former_run; /* until this run's first sweep is over */
    struct address peer;
    struct known_routers known;
    struct path_change change;
    struct flow_path paths[];
};

static void trace_key(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct job_trace *)row)->job);
}

static void row_key(const void *row, struct tree_key *key)
{
    const struct hop_row *own = row;
    tree_key_add_number(key, own->job);
    tree_key_add_number(key, own->ttl);
    tree_key_add_number(key, own->branch);
}

struct tree_rows hops_traces(void)
{
    return TREE_ROWS(struct job_trace, link, trace_key);
}

struct tree_rows hops_rows(void)
{
    return TREE_ROWS(struct hop_row, link, row_key);
}

static struct job_trace *trace_of(const struct job *job)
{
    return tree_rows_find_number(&job_traf(job)->traces, job->id);
}

static struct hop_row *first_row(const struct job *job)
{
    struct hop_row *row =
        tree_rows_after(&job_traf(job)->hops, &(struct tree_key){.length = 1, .parts = {job->id}});
    return row && row->job == job->id ? row : NULL;
}

static void remove_rows(const struct job *job)
{
    for (struct hop_row *row; (row = first_row(job));) {
        tree_rows_remove(&job_traf(job)->hops, row);
        free(row);
    }
    job_traf(job)->tree->generation++;
}

/* NULL where the flow has not been probed there. */
static const struct hop *hop_at(const struct flow_path *path, uint8_t ttl)
{
    const struct hop *hop = ttl == path->distance    ? &path->host
                            : ttl <= path->hop_count ? &path->hops[ttl - 1]
                                                     : NULL;
    return hop && hop->sent && ttl <= path->length ? hop : NULL;
}

/* What a hop leaves unanswered is loss only as far as every later hop misses as much. Negative for
 * a hop that has never answered, though a later one has. */
static double loss_at(const struct flow_path *path, uint8_t ttl)
{
    double least = 1;
    for (int later = ttl; later <= path->length; later++) {
        const struct hop *hop = hop_at(path, (uint8_t)later);
        if (hop)
            least = fmin(least, 1 - (double)hop->rtt.count / (double)hop->sent);
    }
    return !hop_at(path, ttl)->rtt.count && least < 1 ? -1 : least;
}

static void merge(struct hop_row *row, const struct hop *hop, double loss)
{
    struct hop before = row->hop;
    struct series *rtt = &row->hop.rtt;
    const struct hop *other = hop->probed_wall >= before.probed_wall ? &before : hop;
    if (other == &before)
        row->hop = *hop;
    row->hop.sent += other->sent;
    if (other->rtt.count) {
        rtt->min = rtt->count ? min_of(rtt->min, other->rtt.min) : other->rtt.min;
        rtt->max = max_of(rtt->max, other->rtt.max);
        rtt->count += other->rtt.count;
        rtt->sum += other->rtt.sum;
    }
    if (loss >= 0) {
        row->lost += loss * (double)hop->sent;
        row->lost_of += hop->sent;
    }
}

/* Flows that meet the same router at a TTL share a row. */
static void add_rows_at(const struct job *job, const struct job_trace *trace, uint8_t ttl)
{
    struct hop_row *rows[TRACE_FLOWS_MAX];
    size_t count = 0;
    for (uint16_t flow = 0; flow < trace->known.flows; flow++) {
        const struct hop *hop = hop_at(&trace->paths[flow], ttl);
        size_t branch = 0;
        if (!hop)
            continue;
        while (branch < count && !address_same_host(&rows[branch]->hop.address, &hop->address))
            branch++;
        if (branch == count) {
            rows[count++] = alloc_zero(1, sizeof **rows);
            *rows[branch] = (struct hop_row){.job = job->id, .ttl = ttl, .branch = (uint8_t)count};
            tree_rows_insert(&job_traf(job)->hops, rows[branch]);
        }
        rows[branch]->flows |= (uint16_t)(1U << flow);
        merge(rows[branch], hop, loss_at(&trace->paths[flow], ttl));
    }
}

static void show(const struct job *job, const struct job_trace *trace)
{
    int longest = 0;
    for (uint16_t flow = 0; flow < trace->known.flows; flow++)
        longest = (int)max_of(longest, trace->paths[flow].length);
    remove_rows(job);
    for (int ttl = 1; ttl <= longest; ttl++)
        add_rows_at(job, trace, (uint8_t)ttl);
}

/* Forgets the figures from a TTL on, of every flow. */
static void clear_from(struct job_trace *trace, uint8_t ttl)
{
    for (struct flow_path *path = trace->paths; path < trace->paths + trace->known.flows; path++) {
        for (int i = ttl - 1; i < path->hop_count; i++)
            path->hops[i] = (struct hop){0};
        path->host = (struct hop){0};
        path->length = (uint8_t)min_of(path->length, ttl - 1);
        path->distance = 0;
    }
}

static void count(struct hop *hop, const struct trace_step *step, bool answered)
{
    hop->sent++;
    hop->answer = step->answer;
    hop->probed_wall = step->sent_at + clock_wall() - clock_now();
    if (!answered)
        return;
    hop->address = step->address;
    hop->labels = step->labels;
    series_add(&hop->rtt, step->rtt);
}

/* Returns whether the path has changed. */
static bool watch(struct job_trace *trace, const struct trace_step *step)
{
    struct address before;
    enum router_news news = known_routers_meet(&trace->known, step->ttl, &step->address, &before);
    if (news != ROUTER_KNOWN)
        clear_from(trace, step->ttl);
    if (news == ROUTER_NEW)
        trace->change =
            (struct path_change){trace->change.count + 1, step->ttl, before, step->address};
    return news == ROUTER_NEW;
}

static void announce(struct job *job, const struct path_change *change)
{
    char from[ADDRESS_TEXT_SIZE], to[ADDRESS_TEXT_SIZE];
    job_raise(job, &path_changed_event, " has another path: hop %u is now %s, and was %s",
              change->ttl, address_format_host(&change->to, to),
              address_format_host(&change->from, from));
}

static struct job_trace *trace_to(struct job *job, const struct address *peer, uint16_t flows)
{
    struct job_trace *trace = trace_of(job);
    if (trace && address_same_host(&trace->peer, peer))
        return trace;
    hops_forget(job);
    trace = alloc_zero(1, sizeof *trace + flows * sizeof *trace->paths);
    *trace = (struct job_trace){
        .job = job->id, .run = job->runner.number, .peer = *peer, .known.flows = flows};
    known_routers_learn(&trace->known);
    tree_rows_insert(&job_traf(job)->traces, trace);
    return trace;
}

static void add_step(struct job *job, struct job_trace *trace, const struct trace_step *step,
                     bool watches)
{
    struct flow_path *path = &trace->paths[step->flow];
    bool on_the_way =
        !step->is_last && (step->answer == HOP_TRANSIT || step->answer == HOP_ARRIVED);
    bool changed = watches && on_the_way && watch(trace, step);
    bool grows = !path->host.sent && step->ttl > path->length && step->answer != HOP_SILENT;
    if (step->is_last) {
        count(&path->host, step, step->answer == HOP_ARRIVED);
        path->host.address = trace->peer;
        path->distance = step->ttl;
        path->length = step->length;
        trace->known.sweep++;
        trace->shows_former_run = false;
    } else {
        for (; path->hop_count < step->ttl; path->hop_count++)
            path->hops = alloc_append(path->hops, path->hop_count, sizeof *path->hops);
        count(&path->hops[step->ttl - 1], step, step->answer != HOP_SILENT);
        path->length = grows ? step->ttl : path->length;
    }
    if (step->is_last || ((grows || changed) && !trace->shows_former_run))
        show(job, trace);
    if (changed)
        announce(job, &trace->change);
}

void hops_add_step(struct job *job, const struct trace_step *step)
{
    struct job_trace *trace = trace_to(job, &job->runner.peer, job->settings.run.flows);
    if (trace->run != job->runner.number) {
        trace->run = job->runner.number;
        trace->shows_former_run = true;
        clear_from(trace, 1);
        known_routers_stop_learning(&trace->known);
    }
    add_step(job, trace, step, true);
}

void hops_add_evidence(struct job *job, const struct address *peer, const struct trace_step *step)
{
    add_step(job, trace_to(job, peer, 1), step, false);
}

void hops_clear(struct job *job)
{
    struct job_trace *trace = trace_of(job);
    if (!trace)
        return;
    clear_from(trace, 1);
    remove_rows(job);
}

void hops_forget(struct job *job)
{
    struct job_trace *trace = trace_of(job);
    if (!trace)
        return;
    remove_rows(job);
    for (uint16_t flow = 0; flow < trace->known.flows; flow++)
        free(trace->paths[flow].hops);
    known_routers_release(&trace->known);
    tree_rows_remove(&job_traf(job)->traces, trace);
    free(trace);
}

const struct path_change *hops_latest_change(const struct job *job)
{
    const struct job_trace *trace = trace_of(job);
    return trace ? &trace->change : NULL;
}
