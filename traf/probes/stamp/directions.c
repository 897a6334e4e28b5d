#include "traf/probes/stamp/directions.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/util.h"

/* By how much two clocks may drift apart between replies before it is taken for a step. */
#define DRIFT_MAX MILLISECOND

#define REORDER_SPAN (60 * SECOND) /* the longest timeout */

/* Fewer packets in a row than this are taken for ordinary loss, and not for an outage. */
#define OUTAGE_PACKETS 16

static int64_t lost_backward(const struct numbering *numbering)
{
    return clamp(numbering->gaps_theirs, 0, numbering->gaps_ours);
}

static int64_t lost_forward(const struct numbering *numbering)
{
    return max_of(numbering->gaps_ours, 0) - lost_backward(numbering);
}

/* `ours` and `theirs` are how many numbers a reply skips; negative for one below the highest. */
static bool begins_epoch(const struct numbering *numbering, const struct stamp_reply *reply,
                         int32_t ours, int32_t theirs, int64_t overtaking)
{
    /* It has used more numbers than it can have had packets from us. */
    if (numbering->unknown || theirs > max_of(ours, overtaking))
        return true;
    /* A new packet with an old number was reflected before the others, or the count began again. */
    int64_t earlier_by = numbering->latest_received - reply->received;
    bool overtaken = numbering->gaps_theirs > 0 && earlier_by >= 0 && earlier_by < REORDER_SPAN;
    return ours >= 0 && theirs < 0 && !overtaken;
}

/* After an outage, a number that is lower than the gap is long may be of a count that began within
 * the gap. The numbers that it skips were lost backward either way, but the rest cannot be told. */
static int32_t untold_packets(const struct numbering *numbering, const struct stamp_reply *reply,
                              int32_t ours, int32_t theirs)
{
    bool may_be_new = ours >= OUTAGE_PACKETS && theirs > 0 && numbering->next_theirs > 0 &&
                      reply->sequence <= (uint32_t)ours;
    return may_be_new ? ours - theirs : 0;
}

/* Enters one of the reflector's numbers among the recent ones, and tells whether it was missing. */
static bool take_missing(uint64_t *missing, int32_t skipped)
{
    if (skipped >= 0) {
        *missing = skipped < 63 ? ((*missing + 1) << (skipped + 1)) - 2 : ~(uint64_t)1;
        return false;
    }
    uint64_t bit = skipped >= -64 ? (uint64_t)1 << (-skipped - 1) : 0;
    bool was_missing = *missing & bit;
    *missing &= ~bit;
    return was_missing;
}

static void count_number(uint32_t *next, int64_t *gaps, int32_t skipped, bool fills_gap)
{
    if (skipped >= 0) {
        *gaps += skipped;
        *next += (uint32_t)skipped + 1;
    } else if (fills_gap) {
        --*gaps;
    }
}

void directions_count(struct stamp_counters *counters, const struct stamp_reply *reply,
                      enum reply_kind kind, int64_t overtaking)
{
    struct numbering *numbering = &counters->numbering;
    uint32_t packet = reply->request.sequence;
    int32_t ours = (int32_t)(packet - numbering->next_ours);
    int32_t theirs = (int32_t)(reply->sequence - numbering->next_theirs);
    counters->loss_is_split |= reply->sequence != packet;

    /* A straggler from an earlier epoch was not lost after all. */
    if (ours < 0 && numbering->next_ours - packet > numbering->next_ours - numbering->first) {
        int64_t *lost = numbering->earlier_backward ? &numbering->earlier_backward
                                                    : &numbering->earlier_forward;
        *lost -= kind != REPLY_DUPLICATE && *lost;
        /* A copy of the request that began this epoch uses up one of its numbers. */
        numbering->next_theirs += kind == REPLY_DUPLICATE && theirs == 0;
    } else if (begins_epoch(numbering, reply, ours, theirs, overtaking)) {
        uint32_t next = ours >= 0 ? packet + 1 : numbering->next_ours;
        numbering->gaps_ours -= ours < 0 && kind != REPLY_DUPLICATE;
        *numbering = (struct numbering){
            .first = next,
            .next_ours = next,
            .next_theirs = reply->sequence + 1,
            .latest_received = reply->received,
            .earlier_forward = numbering->earlier_forward + lost_forward(numbering),
            .earlier_backward = numbering->earlier_backward + lost_backward(numbering),
        };
    } else {
        bool is_first = kind != REPLY_DUPLICATE;
        numbering->gaps_ours -= untold_packets(numbering, reply, ours, theirs);
        count_number(&numbering->next_ours, &numbering->gaps_ours, ours, is_first);
        /* The reply to a copy of a request is a duplicate, yet has a number of its own. */
        bool was_missing = take_missing(&numbering->missing_theirs, theirs);
        count_number(&numbering->next_theirs, &numbering->gaps_theirs, theirs,
                     is_first || was_missing);
        if (theirs >= 0)
            numbering->latest_received = reply->received;
    }
}

void directions_begin_period(struct stamp_counters *period, const struct stamp_counters *run,
                             uint32_t first, const struct stamp_reply *reply)
{
    const struct numbering *before = &run->numbering;
    int32_t carried = (int32_t)(first - before->next_ours); /* the gap's part in earlier periods */
    uint32_t ours = reply->request.sequence - before->next_ours;
    uint32_t theirs = reply->sequence - before->next_theirs;
    bool one_way = carried > 0 && (theirs == 0 || theirs == ours);
    period->has_numbering = true;
    period->numbering = (struct numbering){
        .first = first,
        .next_ours = first,
        .next_theirs = before->next_theirs + (one_way && theirs ? (uint32_t)carried : 0),
        .latest_received = before->latest_received,
        .unknown = before->unknown || (carried && !one_way),
    };
}

/* A gap counts only once its packet has timed out. A reply that our own socket dropped leaves the
 * same gap as one that was lost on the way back. */
void directions_split_loss(struct stamp_counters *counters)
{
    const struct numbering *numbering = &counters->numbering;
    const struct run_counters *common = &counters->common;
    int64_t lost = common->lost - common->late - common->dropped;
    int64_t backward = numbering->earlier_backward + lost_backward(numbering) - common->dropped;
    counters->lost_backward = clamp(backward, 0, lost);
    counters->lost_forward = clamp(numbering->earlier_forward + lost_forward(numbering), 0,
                                   lost - counters->lost_backward);
}

int64_t directions_time(struct stamp_counters *counters, const struct stamp_reply *reply,
                        const struct trip *trip)
{
    int64_t whole = trip->returned - trip->left;
    int64_t held = reply->sent - reply->received;
    bool timed = held >= 0 && held <= whole; /* else the reflector's clock stepped, or is coarse */
    int64_t rtt = timed ? whole - held : whole;
    struct spread *spread =
        counters->has_spread ? &CONTAINER_OF(counters, struct stamp_spread_counters, stamp)->spread
                             : NULL;
    if (spread)
        moments_add(&spread->rtt, rtt);
    if (!timed)
        return rtt;
    int64_t forward = reply->received - trip->left;
    int64_t backward = trip->returned - reply->sent;

    /* No one-way delay can change by more than a round trip. */
    int64_t change = llabs(forward - counters->forward);
    if (counters->forward && change <= rtt + counters->rtt + DRIFT_MAX) {
        series_add(&counters->jitter_forward, change);
        series_add(&counters->jitter_backward, llabs(backward - counters->backward));
        if (spread) {
            spread_add_step(&spread->forward, forward - counters->forward);
            spread_add_step(&spread->backward, backward - counters->backward);
        }
    }
    counters->forward = forward;
    counters->backward = backward;
    counters->rtt = rtt;

    int64_t one_way = forward - trip->wall_offset;
    if (trip->clock_synchronized && reply->clock.synchronized && one_way >= -DRIFT_MAX &&
        one_way <= rtt + DRIFT_MAX) {
        series_add(&counters->delay_forward, one_way);
        series_add(&counters->delay_backward, rtt - one_way);
        if (spread) {
            moments_add(&spread->forward.delay, one_way);
            moments_add(&spread->backward.delay, rtt - one_way);
        }
    }
    return rtt;
}
