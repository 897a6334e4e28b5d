/* Counts the echo of a packet that payload_write made. */
#ifndef TRAF_PROBES_UDP_ECHO_H
#define TRAF_PROBES_UDP_ECHO_H

#include "traf/engine/packets.h"

#define ECHO_SIZE_REASON "which an echo job needs to tell its replies apart"

void echo_count_reply(struct run *run, const uint8_t *data, size_t length, int64_t at);

#endif
