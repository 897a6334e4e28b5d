/* What the Session-Senders of STAMP and TWAMP share: the fields of a request, the counting of a
 * reply, and the results for each direction. Each puts a struct sender first in its run's state. */
#ifndef TRAF_PROBES_STAMP_SENDER_H
#define TRAF_PROBES_STAMP_SENDER_H

#include "traf/engine/datagram.h"
#include "traf/probes/probe_type.h"
#include "traf/probes/stamp/directions.h"

struct sender {
    struct datagram_run datagrams;
    struct stamp_clock_cache clock;
};

static inline struct stamp_counters *sender_counters(struct run *run)
{
    return CONTAINER_OF(run->counters, struct stamp_counters, common);
}

/* Begins a run's `open`. `stateful` says that the reflector is known to number its own replies. */
void sender_open(struct run *run, bool stateful);

/* The request for one of the run's packets, as of now. */
struct stamp_request sender_request(struct run *run, uint32_t number);

/* As a codec's `read`, for a reply whose request has the run's own number for the packet. */
bool sender_count_reply(struct run *run, const struct arrival *arrival,
                        const struct stamp_reply *reply, uint32_t *received);

/* The reflector's numbers start again with the next packet. */
void sender_renumber(struct run *run);

/* For struct run_ops. The first and the last end a type's own `send` and `close`. */
void sender_send(struct run *run, int64_t now);
void sender_review(struct run *run, int64_t now);
void sender_end_period(struct run *run, struct period *period, int64_t now);
void sender_close(struct run *run);

#define SENDER_OPS(run_type, counters_type)                                                        \
    .may_crowd = true, .expire = datagram_expire, .linger = datagram_linger,                       \
    .review = sender_review, .end_period = sender_end_period, .size = sizeof(run_type),            \
    .counters_size = sizeof(counters_type)

/* For struct probe_type. A type's results start with SENDER_RESULTS. */
void sender_read_results(const struct run_counters *common, int64_t *values);
const struct spread *sender_spread(const struct run_counters *counters);

enum {
    LOST_FORWARD,
    LOST_BACKWARD,
    JITTER_FORWARD,
    JITTER_BACKWARD,
    DELAY_FORWARD,
    DELAY_BACKWARD,
    SENDER_RESULT_COUNT
};

#define SENDER_LOSS(number, name, after, text)                                                     \
    {RESULT_PACKETS(number, name, .description = (text)), "lost", "", after}
#define SENDER_DELAY(number, name, line, before, text)                                             \
    {RESULT_DELAY(number, name, .description = (text)), line, before, ""}

#define SENDER_RESULTS                                                                             \
    SENDER_LOSS(56, "lostForward", " forward",                                                     \
                "Packets lost on the way to a TWAMP or stateful STAMP reflector."),                \
        SENDER_LOSS(57, "lostBackward", " backward",                                               \
                    "Packets lost on the way back from a TWAMP or stateful STAMP reflector."),     \
        SENDER_DELAY(58, "jitterForward", "jitter", "forward ",                                    \
                     "Jitter on the way to a STAMP or TWAMP reflector."),                          \
        SENDER_DELAY(59, "jitterBackward", "jitter", "backward ",                                  \
                     "Jitter on the way back from a STAMP or TWAMP reflector."),                   \
        SENDER_DELAY(60, "delayForward", "one way", "forward ",                                    \
                     "The mean delay to a reflector, if both clocks are synchronized."),           \
        SENDER_DELAY(61, "delayBackward", "one way", "backward ",                                  \
                     "The mean delay back from a reflector, if both clocks are synchronized.")

#define SETTING_KEY(type)                                                                          \
    TREE_NODE(COLUMN_KEY, "key", TREE_TEXT, TREE_FIELD(type, key),                                 \
              .description = "The name of a key in the configuration, with which a stamp or "      \
                             "twamp job authenticates; by default none.")

#endif
