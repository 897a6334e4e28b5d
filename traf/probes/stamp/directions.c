#include "traf/probes/stamp/directions.h"

#include <stdlib.h>

#include "base/clock.h"

/* By how much two clocks may drift apart between replies before it is taken for a step. */
#define DRIFT_MAX MILLISECOND

static int64_t clamp(int64_t value, int64_t low, int64_t high)
{
    return value > high ? (high > low ? high : low) : value < low ? low : value;
}

void directions_count(struct directions *directions, struct stamp_counters *counters,
                      const struct stamp_reply *reply, enum reply_kind kind)
{
    uint32_t ours = reply->request.sequence;
    /* A reflector whose count did not start with this run is ahead of us. */
    if (directions->replies == 0 && reply->sequence > ours)
        directions->next_number = reply->sequence - ours;
    if (reply->sequence != ours)
        counters->loss_is_split = true;

    int32_t ahead = (int32_t)(reply->sequence + 1 - directions->next_number);
    if (ahead > 0) {
        directions->reflected += ahead;
        directions->next_number = reply->sequence + 1;
    }
    /* A packet that was copied on the way out is reflected twice, under two numbers. */
    if (ahead > 0 || kind != REPLY_DUPLICATE)
        directions->replies++;

    ahead = (int32_t)(ours + 1 - (uint32_t)directions->answered);
    if (ahead > 0)
        directions->answered += ahead;
}

void directions_split_loss(const struct directions *directions, struct stamp_counters *counters)
{
    /* Nothing tells where the packets after the last reply were lost. */
    int64_t unanswered = directions->answered - counters->common.received - counters->common.late;
    int64_t known = clamp(unanswered, 0, counters->common.lost - counters->common.late) -
                    counters->common.dropped;
    int64_t gaps = directions->reflected - directions->replies - counters->common.dropped;
    counters->lost_backward = clamp(gaps, 0, known);
    counters->lost_forward = clamp(known - counters->lost_backward, 0, known);
}

int64_t directions_time(struct directions *directions, struct stamp_counters *counters,
                        const struct stamp_reply *reply, const struct trip *trip)
{
    int64_t whole = trip->returned - trip->left;
    int64_t held = reply->sent - reply->received;
    if (held < 0 || held > whole)
        return whole; /* the reflector's clock stepped, or is too coarse */
    int64_t rtt = whole - held;
    int64_t forward = reply->received - trip->left;
    int64_t backward = trip->returned - reply->sent;

    /* No one-way delay can change by more than a round trip. */
    int64_t change = llabs(forward - directions->forward);
    if (directions->forward && change <= rtt + directions->rtt + DRIFT_MAX) {
        series_add(&counters->jitter_forward, change);
        series_add(&counters->jitter_backward, llabs(backward - directions->backward));
    }
    directions->forward = forward;
    directions->backward = backward;
    directions->rtt = rtt;

    int64_t one_way = forward - trip->wall_offset;
    if (trip->clock_synchronized && reply->clock.synchronized && one_way >= -DRIFT_MAX &&
        one_way <= rtt + DRIFT_MAX) {
        series_add(&counters->delay_forward, one_way);
        series_add(&counters->delay_backward, rtt - one_way);
    }
    return rtt;
}
