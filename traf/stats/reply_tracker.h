/* The account of a run's packets, which are numbered from 0. Each ends up either received or lost,
 * once. It keeps the send time of those that are outstanding, and one bit for each of the latest,
 * to tell a copy from a first reply. It reads no clock. */
#ifndef TRAF_STATS_REPLY_TRACKER_H
#define TRAF_STATS_REPLY_TRACKER_H

#include "traf/stats/run_counters.h"

#define LEDGER_MEMORY_MAX (UINT32_C(1) << 22) /* packets */

enum verdict {
    VERDICT_RECEIVED,
    VERDICT_DUPLICATE,
    VERDICT_LATE,   /* a first reply to a packet that is lost, or one too old to tell */
    VERDICT_UNSENT, /* no packet had this number; nothing is counted */
};

struct ledger {
    struct tally *tally; /* where sent, received, lost, duplicates, reordered and late go */
    int64_t timeout;
    int64_t oldest;  /* the first packet that is outstanding, or tally->sent */
    int64_t highest; /* of those received */
    int64_t *sent_at;
    uint32_t slots;
    uint8_t *answered;
    uint32_t memory;
};

/* `rate` is in packets a second, or 0 for unpaced. */
void ledger_init(struct ledger *ledger, struct tally *tally, double rate, int64_t timeout);
void ledger_release(struct ledger *ledger);

int64_t ledger_outstanding(const struct ledger *ledger);

/* How many more packets it can take now. */
uint32_t ledger_room(const struct ledger *ledger);

/* Enters the next packet. `at` is never negative. */
void ledger_send(struct ledger *ledger, int64_t at);

/* A packet that is outstanding left later than was entered. Its timeout starts again. */
void ledger_postpone(struct ledger *ledger, uint32_t number, int64_t at);

/* Enters a reply by the low 32 bits of its number. `sent_at` is set for VERDICT_RECEIVED. */
enum verdict ledger_reply(struct ledger *ledger, uint32_t number, int64_t at, int64_t *sent_at);

/* Counts a packet as lost without waiting for its timeout, if it is still outstanding. */
void ledger_lose(struct ledger *ledger, uint32_t number);

/* When the next packet will be lost, or CLOCK_NEVER. */
int64_t ledger_deadline(const struct ledger *ledger);

/* Counts as lost what has waited too long. Enter all replies that came before `now` first. */
void ledger_expire(struct ledger *ledger, int64_t now);

#endif
