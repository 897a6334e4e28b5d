/* The echo requests of section 3, by which each end checks that the other is still there. The other
 * end is given up after two minutes of silence, or two minutes after a request it left unanswered.
 */
#ifndef TRAF_IEN172_KEEPALIVE_H
#define TRAF_IEN172_KEEPALIVE_H

#include "traf/ien172/wire.h"

#define KEEPALIVE_INTERVAL (30 * SECOND)
#define KEEPALIVE_TIMEOUT (120 * SECOND)

struct keepalive {
    int64_t heard_at;
    int64_t asked_at;   /* of the latest request, or the start */
    uint8_t octet;      /* of the latest request */
    uint8_t unanswered; /* so many requests, up to the latest */
};

enum keepalive_step {
    KEEPALIVE_WAIT,
    KEEPALIVE_ASK, /* send an echo request with `octet` */
    KEEPALIVE_GIVE_UP,
};

struct keepalive keepalive_start(int64_t now);

/* Takes each message that arrives. */
void keepalive_hear(struct keepalive *keepalive, const struct ien172_message *message, int64_t now);

/* What is due now, and when to ask that again. */
enum keepalive_step keepalive_step(struct keepalive *keepalive, int64_t now);
int64_t keepalive_deadline(const struct keepalive *keepalive);

#endif
