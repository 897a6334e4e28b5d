/* The sending half of a link: four frames that await their acknowledgement, when to send them
 * again, and how far the line is behind what it was given. */
#ifndef THINWIRE_WINDOW_H
#define THINWIRE_WINDOW_H

#include "thinwire/frame.h"

#define TW_WINDOW 4

struct tw_slot {
    uint8_t data[TW_FRAME_DATA_MAX];
    size_t length;
    unsigned sends;
    int64_t sent_at; /* when its last octet should have left */
};

/* Sequence numbers count up without wrapping at 16, and oldest <= next <= end. */
struct tw_window {
    struct tw_slot slots[TW_WINDOW];
    unsigned oldest; /* not yet acknowledged */
    unsigned next;   /* to be sent */
    unsigned end;    /* not yet filled */
    enum tw_check check;
    int64_t octet_time;
    int64_t line_free_at;
    bool measured;
    int64_t latency, deviation; /* from a frame's last octet to its acknowledgement */
    unsigned backoff;
};

void tw_window_start(struct tw_window *window, unsigned first, enum tw_check check,
                     int64_t octet_time);

/* An empty slot, or NULL. Giving it data and calling tw_window_fill adds it to the window. */
struct tw_slot *tw_window_spare(struct tw_window *window);
void tw_window_fill(struct tw_window *window);

/* From when the line should be given another frame. Holding frames back until then keeps them
 * out of the device's queue, where they could not be overtaken or called back. */
int64_t tw_window_ready_at(const struct tw_window *window);

/* The slot to send now, and its sequence number; or NULL. */
const struct tw_slot *tw_window_send(struct tw_window *window, int64_t now, unsigned *sequence);

/* How many frames an ACK field acknowledges, or -1 if it names none that was sent. */
int tw_window_acknowledged(const struct tw_window *window, unsigned ack);
void tw_window_advance(struct tw_window *window, unsigned count, int64_t now);

/* Sends all again, from the oldest. */
void tw_window_go_back(struct tw_window *window);

int64_t tw_window_timeout_at(const struct tw_window *window);
void tw_window_time_out(struct tw_window *window);

#endif
