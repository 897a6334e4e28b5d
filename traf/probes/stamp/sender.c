#include "traf/probes/stamp/sender.h"

/* A request has no room for a token, so the low 10 bits of its timestamp carry a check. */
#define CHECK_MASK 0x3ff

static struct sender *of_run(struct run *run)
{
    return CONTAINER_OF(run, struct sender, datagrams.run);
}

static struct stamp_counters *of_period(struct period *period)
{
    return (struct stamp_counters *)period->counters;
}

void sender_open(struct run *run, bool stateful)
{
    struct stamp_counters *counters = sender_counters(run);
    counters->loss_is_split = stateful && run->settings->flows == 1;
    counters->has_spread = run->ops->counters_size == sizeof(struct stamp_spread_counters);
}

struct stamp_request sender_request(struct run *run, uint32_t number)
{
    return (struct stamp_request){
        .sequence = number,
        .sent = (clock_wall() & ~(int64_t)CHECK_MASK) |
                (payload_check(&run->payload, number) & CHECK_MASK),
        .clock = of_run(run)->clock.clock,
    };
}

static void count_numbers(struct run *run, struct period *period, const struct stamp_reply *reply,
                          enum reply_kind kind)
{
    int64_t overtaking = run->counters->reordered ? tracker_outstanding(&run->tracker) : 0;
    if (period && !of_period(period)->has_numbering)
        directions_begin_period(of_period(period), sender_counters(run), (uint32_t)period->first,
                                reply);
    if (period)
        directions_count(of_period(period), reply, kind, overtaking);
    directions_count(sender_counters(run), reply, kind, overtaking);
}

bool sender_count_reply(struct run *run, const struct arrival *arrival,
                        const struct stamp_reply *reply, uint32_t *received)
{
    uint32_t number = reply->request.sequence;
    bool ours = !((reply->request.sent ^ payload_check(&run->payload, number)) & CHECK_MASK);
    struct trip trip = {0, arrival->at, run->worker->timebase.offset,
                        of_run(run)->clock.clock.synchronized};
    enum reply_kind kind =
        ours ? run_match_reply(run, number, arrival->at, &trip.left) : REPLY_UNKNOWN;
    if (kind == REPLY_UNKNOWN) {
        run->counters->foreign++;
        return false;
    }
    struct period *period = periods_find(&run->periods, number);
    if (run->settings->flows == 1) /* else the reflector numbers each flow by itself */
        count_numbers(run, period, reply, kind);
    if (kind != REPLY_RECEIVED)
        return false;
    trip.returned = max_of(trip.returned, trip.left);
    if (period) {
        of_period(period)->has_spread = sender_counters(run)->has_spread;
        directions_time(of_period(period), reply, &trip);
    }
    run_count_round_trip(run, number, arrival->length,
                         directions_time(sender_counters(run), reply, &trip));
    *received = number;
    return true;
}

void sender_renumber(struct run *run)
{
    sender_counters(run)->numbering.unknown = true;
    if (run->periods.newest)
        of_period(run->periods.newest)->numbering.unknown = true;
}

void sender_send(struct run *run, int64_t now)
{
    stamp_clock_refresh(&of_run(run)->clock, now);
    datagram_send(run, now);
}

void sender_review(struct run *run, int64_t now UNUSED)
{
    directions_split_loss(sender_counters(run));
}

void sender_end_period(struct run *run, struct period *period, int64_t now UNUSED)
{
    of_period(period)->loss_is_split = sender_counters(run)->loss_is_split;
    directions_split_loss(of_period(period));
}

void sender_close(struct run *run)
{
    sender_review(run, 0);
    datagram_close(run);
}

void sender_read_results(const struct run_counters *common, int64_t *values)
{
    const struct stamp_counters *counters = (const struct stamp_counters *)common;
    if (counters->loss_is_split) {
        values[LOST_FORWARD] = counters->lost_forward;
        values[LOST_BACKWARD] = counters->lost_backward;
    }
    values[JITTER_FORWARD] = series_mean_us(&counters->jitter_forward);
    values[JITTER_BACKWARD] = series_mean_us(&counters->jitter_backward);
    values[DELAY_FORWARD] = series_mean_us(&counters->delay_forward);
    values[DELAY_BACKWARD] = series_mean_us(&counters->delay_backward);
}

const struct spread *sender_spread(const struct run_counters *counters)
{
    return &((const struct stamp_spread_counters *)counters)->spread;
}
