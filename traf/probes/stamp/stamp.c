/* The Session-Sender of STAMP (RFC 8762) and TWAMP Light. packet.c has the wire format, which the
 * reflector shares, and directions.c works out loss and delay for each direction. */
#include <string.h>

#include "traf/engine/datagram.h"
#include "traf/probes/probe_type.h"
#include "traf/probes/stamp/directions.h"

/* A request has no room for a token, so the low 10 bits of its timestamp carry a check. */
#define STAMP_CHECK_MASK 0x3ff

struct stamp_settings {
    bool stateful;
};

struct stamp_run {
    struct datagram_run datagrams;
    struct stamp_clock clock;
    int64_t clock_read_at;
};

static struct stamp_run *of_run(struct run *run)
{
    return CONTAINER_OF(run, struct stamp_run, datagrams.run);
}

static struct stamp_counters *counters_of(struct run *run)
{
    return CONTAINER_OF(run->counters, struct stamp_counters, common);
}

static void count_numbers(struct run *run, struct period *period, const struct stamp_reply *reply,
                          enum reply_kind kind)
{
    struct stamp_counters *of_period = period ? (struct stamp_counters *)period->counters : NULL;
    int64_t overtaking = run->counters->reordered ? tracker_outstanding(&run->tracker) : 0;
    if (period && !of_period->has_numbering)
        directions_begin_period(of_period, counters_of(run), (uint32_t)period->first, reply);
    if (period)
        directions_count(of_period, reply, kind, overtaking);
    directions_count(counters_of(run), reply, kind, overtaking);
}

static bool read_reply(struct run *run, const struct arrival *arrival, uint32_t *received)
{
    struct stamp_run *self = of_run(run);
    struct stamp_reply reply;
    if (!stamp_reply_read(arrival->data, arrival->length, &reply)) {
        run->counters->damaged++;
        return false;
    }
    uint32_t number = reply.request.sequence;
    bool ours = !((reply.request.sent ^ payload_check(&run->payload, number)) & STAMP_CHECK_MASK);
    struct trip trip = {0, arrival->at, run->worker->timebase.offset, self->clock.synchronized};
    enum reply_kind kind =
        ours ? run_match_reply(run, number, arrival->at, &trip.left) : REPLY_UNKNOWN;
    if (kind == REPLY_UNKNOWN) {
        run->counters->foreign++;
        return false;
    }
    struct period *period = periods_find(&run->periods, number);
    if (run->settings->flows == 1) /* else the reflector numbers each flow by itself */
        count_numbers(run, period, &reply, kind);
    if (kind != REPLY_RECEIVED)
        return false;
    trip.returned = max_of(trip.returned, trip.left);
    if (period) {
        struct stamp_counters *of_period = (struct stamp_counters *)period->counters;
        of_period->has_spread = counters_of(run)->has_spread;
        directions_time(of_period, &reply, &trip);
    }
    run_count_round_trip(run, number, arrival->length,
                         directions_time(counters_of(run), &reply, &trip));
    *received = number;
    return true;
}

static uint32_t write_request(struct run *run, uint32_t number, uint8_t *out)
{
    const struct payload *payload = &run->payload;
    uint32_t size = payload_size(payload, number);
    struct stamp_request request = {
        .sequence = number,
        .sent = (clock_wall() & ~(int64_t)STAMP_CHECK_MASK) |
                (payload_check(payload, number) & STAMP_CHECK_MASK),
        .clock = of_run(run)->clock,
    };
    memset(out, 0, size);
    stamp_request_write(out, &request);
    return size;
}

static void open_run(struct run *run)
{
    static const struct datagram_codec codec = {write_request, read_reply, .has_token = false};
    const struct stamp_settings *settings = run->own_settings;
    counters_of(run)->loss_is_split = settings->stateful && run->settings->flows == 1;
    counters_of(run)->has_spread = run->ops->counters_size == sizeof(struct stamp_spread_counters);
    datagram_open(run, &codec);
}

static void send_due(struct run *run, int64_t now)
{
    struct stamp_run *self = of_run(run);
    if (now - self->clock_read_at >= SECOND) {
        self->clock = stamp_clock_read();
        self->clock_read_at = now;
    }
    datagram_send(run, now);
}

static void review(struct run *run, int64_t now UNUSED)
{
    directions_split_loss(counters_of(run));
}

static void end_period(struct run *run, struct period *period, int64_t now UNUSED)
{
    struct stamp_counters *counters = (struct stamp_counters *)period->counters;
    counters->loss_is_split = counters_of(run)->loss_is_split;
    directions_split_loss(counters);
}

static void close_run(struct run *run)
{
    review(run, 0);
    datagram_close(run);
}

static bool check(const struct run_settings *settings, const void *own UNUSED,
                  struct tree_refusal *refusal)
{
    return settings->mode != MODE_SINK || tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_MODE,
                                                      "STAMP has no sink; use protocol udp");
}

static const struct tree_node *const settings[] = {
    TREE_NODE(29, "stateful", TREE_ENUM, TREE_FIELD(struct stamp_settings, stateful),
              .labels = tree_truth,
              .description = "Whether the STAMP reflector is known to number its own replies. With "
                             "false, the default, loss is split only once a reply proves that."),
    NULL,
};

enum {
    LOST_FORWARD,
    LOST_BACKWARD,
    JITTER_FORWARD,
    JITTER_BACKWARD,
    DELAY_FORWARD,
    DELAY_BACKWARD
};

static const struct probe_result results[] = {
    [LOST_FORWARD] = {RESULT_PACKETS(56, "lostForward",
                                     .description =
                                         "Packets lost on the way to a stateful STAMP reflector."),
                      "lost", "", " forward"},
    [LOST_BACKWARD] = {RESULT_PACKETS(
                           57, "lostBackward",
                           .description =
                               "Packets lost on the way back from a stateful STAMP reflector."),
                       "lost", "", " backward"},
    [JITTER_FORWARD] = {RESULT_DELAY(58, "jitterForward",
                                     .description = "Jitter on the way to a STAMP reflector."),
                        "jitter", "forward ", ""},
    [JITTER_BACKWARD] = {RESULT_DELAY(59, "jitterBackward",
                                      .description =
                                          "Jitter on the way back from a STAMP reflector."),
                         "jitter", "backward ", ""},
    [DELAY_FORWARD] =
        {RESULT_DELAY(60, "delayForward",
                      .description =
                          "The mean delay to a STAMP reflector, if both clocks are synchronized."),
         "one way", "forward ", ""},
    [DELAY_BACKWARD] =
        {RESULT_DELAY(
             61, "delayBackward",
             .description =
                 "The mean delay back from a STAMP reflector, if both clocks are synchronized."),
         "one way", "backward ", ""},
    {0},
};

static void read_results(const struct run_counters *common, int64_t *values)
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

static const struct spread *spread_of(const struct run_counters *counters)
{
    return &((const struct stamp_spread_counters *)counters)->spread;
}

#define STAMP_OPS(counters_type)                                                                   \
    {                                                                                              \
        DATAGRAM_OPS,                                                                              \
        .size = sizeof(struct stamp_run),                                                          \
        .counters_size = sizeof(counters_type),                                                    \
        .open = open_run,                                                                          \
        .send = send_due,                                                                          \
        .review = review,                                                                          \
        .end_period = end_period,                                                                  \
        .close = close_run,                                                                        \
    }

const struct probe_type stamp_probe = {
    .number = 3,
    .name = "stamp",
    .summary = "Send STAMP or TWAMP Light test packets.",
    .port = STAMP_PORT,
    .size_min = STAMP_SIZE,
    .size_reason = "the length of a STAMP packet",
    .measures = MEASURES_REPLIES | MEASURES_OCTETS | MEASURES_DATAGRAMS | MEASURES_DSCP,
    .trace_method = "udp",
    .settings = settings,
    .default_settings = &(const struct stamp_settings){.stateful = false},
    .settings_size = sizeof(struct stamp_settings),
    .check = check,
    .results = results,
    .read_results = read_results,
    .run = STAMP_OPS(struct stamp_counters),
    .run_with_spread = &(const struct run_ops)STAMP_OPS(struct stamp_spread_counters),
    .spread_of = spread_of,
};
