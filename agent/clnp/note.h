/* What a CLNP run and its carrier tell each other, over their socketpair. The run asks for packets
 * to be sent, and counts them only once the carrier says what became of them. All times are the
 * carrier's, so that no wait for the control thread is part of a round trip or a timeout. */
#ifndef AGENT_CLNP_NOTE_H
#define AGENT_CLNP_NOTE_H

#include "traf/engine/payload.h"

/* From the run, which has at most one unanswered. A count of 0 only asks for the time. */
struct carrier_request {
    struct payload payload;
    uint32_t first, count;
};

enum note_kind {
    NOTE_DONE,  /* the answer to a request; all replies that came before `at` have been passed on */
    NOTE_REPLY, /* its data follow */
    NOTE_ERROR, /* a text follows, with its NUL */
};

/* It starts each datagram from the carrier. */
struct carrier_note {
    enum note_kind kind;
    int64_t at;
    uint32_t sent, unsent; /* of NOTE_DONE */
    uint32_t dropped;      /* replies that found the socketpair full, since the note before */
};

#endif
