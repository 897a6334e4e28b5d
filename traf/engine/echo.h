/* Packets that the far end returns as they are. */
#ifndef TRAF_ENGINE_ECHO_H
#define TRAF_ENGINE_ECHO_H

#include "traf/engine/packets.h"

#define ECHO_SIZE_REASON "which an echo job needs to tell its replies apart"

uint32_t echo_write_packet(struct run *run, uint32_t number, uint8_t *out);

/* Returns whether it is a packet's first reply, and in time. `number` is then that packet's. */
bool echo_count_reply(struct run *run, const uint8_t *data, size_t length, int64_t at,
                      uint32_t *number);

#endif
