/* Matches replies to a run's packets, which are numbered from 0. Each packet ends up either
 * received or lost, once. The tracker keeps the send time of those that are outstanding, and one
 * bit for each recent packet, to tell a duplicate from a first reply. It reads no clock. */
#ifndef TRAF_STATS_REPLY_TRACKER_H
#define TRAF_STATS_REPLY_TRACKER_H

#include <stdbool.h>

#include "traf/stats/run_counters.h"

#define TRACKER_MEMORY_MAX (UINT32_C(1) << 22) /* packets */
#define TRACKER_FEW_SLOTS 2
#define TRACKER_FEW_BITS 128

enum reply_kind {
    REPLY_RECEIVED,
    REPLY_DUPLICATE,
    REPLY_LATE,    /* a first reply to a packet that is lost, or one too old to tell */
    REPLY_UNKNOWN, /* no packet had this number; nothing is counted */
};

struct reply_tracker {
    struct run_counters *counters; /* it counts sent, received, lost, duplicates, reordered, late */
    /* Optional: hears of each lost packet, in the order of their numbers. */
    void (*passed_loss)(struct reply_tracker *tracker, int64_t packet);
    int64_t timeout;
    int64_t oldest;         /* the first packet that is outstanding, or counters->sent */
    int64_t highest;        /* the highest packet received */
    uint32_t slots, memory; /* the sizes of the two rings; a slow run's are held in place */
    union {                 /* a ring of send times, from `oldest` on */
        int64_t *sent_at;
        int64_t few_sent_at[TRACKER_FEW_SLOTS];
    };
    union { /* a ring of bits, set once a packet has had any reply */
        uint8_t *answered;
        uint8_t few_answered[TRACKER_FEW_BITS / 8];
    };
};

/* `rate` is in packets a second, or 0 for unpaced. */
void tracker_init(struct reply_tracker *tracker, struct run_counters *counters, double rate,
                  int64_t timeout);
void tracker_release(struct reply_tracker *tracker);

int64_t tracker_outstanding(const struct reply_tracker *tracker);

/* How many more packets it can take now. */
uint32_t tracker_room(const struct reply_tracker *tracker);

/* Enters the next packet. `at` is never negative. */
void tracker_send(struct reply_tracker *tracker, int64_t at);

/* Corrects the send time of a packet that is outstanding. */
void tracker_restamp(struct reply_tracker *tracker, uint32_t number, int64_t at);

/* Enters a reply by the low 32 bits of its number. `sent_at` is set for REPLY_RECEIVED. */
enum reply_kind tracker_reply(struct reply_tracker *tracker, uint32_t number, int64_t at,
                              int64_t *sent_at);

/* Counts a packet as lost without waiting for its timeout, if it is still outstanding. */
void tracker_lose(struct reply_tracker *tracker, uint32_t number);

/* The same for a packet whose reply was wrong. Another reply to it is a duplicate. False where the
 * packet was not outstanding. */
bool tracker_reject(struct reply_tracker *tracker, uint32_t number);

bool tracker_awaits(const struct reply_tracker *tracker, uint32_t number);

/* When the next packet will be lost, or CLOCK_NEVER. */
int64_t tracker_deadline(const struct reply_tracker *tracker);

/* Counts as lost what has waited too long. Enter all replies that came before `now` first. */
void tracker_expire(struct reply_tracker *tracker, int64_t now);

#endif
