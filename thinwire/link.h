/* The link protocol of RFC 914's Appendix D: a reliable stream of octets over a serial line.
 *
 * It reads no clock and no device. Give it what arrives with tw_link_input; call tw_link_output
 * after that, whenever the user has something new to send, and at tw_link_deadline.
 *
 * A session lasts from a three-way start until either end restarts. It outlives a spell of
 * silence, so that nothing is lost when a cable is pulled and put back. */
#ifndef THINWIRE_LINK_H
#define THINWIRE_LINK_H

#include "base/clock.h"
#include "thinwire/frame.h"

#define TW_BITS_PER_OCTET 10 /* with the start and stop bits */
#define TW_OUTPUT_MAX (5 * TW_FRAME_MAX)
#define TW_SILENCE (10 * SECOND)       /* after which a link is down */
#define TW_SESSION_KEPT (300 * SECOND) /* of silence */

struct tw_link;

/* The protocol above. None of its functions may call the link. */
struct tw_link_user {
    /* Gives up to `size` octets to send, and returns how many. */
    size_t (*pull)(struct tw_link_user *user, uint8_t *data, size_t size);
    /* Takes octets in order. False if they make no sense, which ends the session. */
    bool (*deliver)(struct tw_link_user *user, const uint8_t *data, size_t length);
    /* A session has begun or ended. */
    void (*session)(struct tw_link_user *user, bool open);
};

struct tw_link_settings {
    enum tw_role role;
    enum tw_check check;
    uint32_t baud;
};

/* The link keeps the state, the problem and the link counters of `status` up to date. */
struct tw_link *tw_link_create(const struct tw_link_settings *settings, struct tw_link_user *user,
                               struct tw_status *status, uint64_t seed);
void tw_link_destroy(struct tw_link *link);

void tw_link_input(struct tw_link *link, const uint8_t *octets, size_t length, int64_t now);

/* Runs the timers, and returns how many octets are to go on the line. */
size_t tw_link_output(struct tw_link *link, uint8_t out[TW_OUTPUT_MAX], int64_t now);

int64_t tw_link_deadline(const struct tw_link *link);

/* Ends the session, if there is one. The next output tells the other end. */
void tw_link_restart(struct tw_link *link, const char *reason);

#endif
