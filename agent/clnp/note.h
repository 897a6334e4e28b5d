/* What the carrier tells a CLNP run, over their socketpair. */
#ifndef AGENT_CLNP_NOTE_H
#define AGENT_CLNP_NOTE_H

#include <stdint.h>

/* It starts each datagram to the worker. Either some payloads have left, or a reply follows. These
 * times keep any wait for the control thread out of the round trip. */
struct carrier_note {
    int64_t at;
    uint32_t first, count; /* the payloads that left, numbered from 0; a reply has a count of 0 */
};

#endif
