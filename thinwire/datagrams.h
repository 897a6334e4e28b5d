/* A queue of datagrams in an evbuffer, each behind its length. */
#ifndef THINWIRE_DATAGRAMS_H
#define THINWIRE_DATAGRAMS_H

#include "thinwire/message.h"
#include "thinwire/status.h"

#define TW_DATAGRAMS_QUEUED_MAX (16 * 1024) /* octets, past which a queue takes no more */

/* Adds one, or is false if too many wait. */
bool tw_datagram_queue(struct evbuffer *queue, const uint8_t *data, size_t length);

/* Whether the queue holds one with just these octets. */
bool tw_datagram_is_queued(struct evbuffer *queue, const uint8_t *data, size_t length);

/* Adds one unless its twin waits already or the queue is full, and counts it if it is dropped. */
void tw_datagram_offer(struct evbuffer *queue, const uint8_t *data, size_t length,
                       struct tw_packet_counters *counters);

/* Takes the first, or is false if there is none. */
bool tw_datagram_take(struct evbuffer *queue, uint8_t out[TW_DATAGRAM_MAX], size_t *length);

#endif
