/* The outcome of each packet of a short run, for an owner that needs more than the sums. Few runs
 * have a log, so the functions that the worker calls take NULL and then do nothing. */
#ifndef TRAF_ENGINE_PACKET_LOG_H
#define TRAF_ENGINE_PACKET_LOG_H

#include <stdbool.h>

#include "base/address.h"
#include "traf/stats/reply_tracker.h"

#define PACKET_LOG_MAX 16 /* packets; later ones are not logged */
#define PACKET_FILL_MAX 1024

enum packet_fate {
    PACKET_OUTSTANDING,
    PACKET_ANSWERED,
    PACKET_LOST,
    PACKET_UNSENT,
};

struct packet_outcome {
    enum packet_fate fate;
    uint32_t number;   /* of a packet that was sent */
    int cause;         /* why it was lost or not sent, as in an icmp_error; 0 if none is known */
    uint8_t icmp_type; /* of the error that gave the cause, or 0 */
    int64_t sent_at;
    int64_t delay; /* until its reply, its cause or its timeout */
};

struct packet_log {
    struct packet_outcome packets[PACKET_LOG_MAX];
    size_t count, taken;
    /* What an echo's data repeats, in place of the usual pattern. */
    size_t fill_length;
    uint8_t fill[];
};

/* The run frees it. An empty fill stands for zeros. */
struct packet_log *packet_log_create(const uint8_t *fill, size_t fill_length);

void packet_log_sent(struct packet_log *log, uint32_t number, int64_t at);
void packet_log_unsent(struct packet_log *log, int cause, int64_t at);
void packet_log_answered(struct packet_log *log, uint32_t number, int64_t rtt);

/* A packet has failed for a cause of its own. Near its timeout, that is a timeout. */
void packet_log_failed(struct packet_log *log, uint32_t number, int cause, int64_t timeout);

/* Gives a cause to the newest packet that has neither a cause nor a reply. */
void packet_log_blame(struct packet_log *log, int cause, uint8_t icmp_type);

/* The next packet in the order of sending, once its outcome is known; else NULL. */
const struct packet_outcome *packet_log_take(struct packet_log *log,
                                             const struct reply_tracker *tracker);

#endif
