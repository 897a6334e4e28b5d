/* An encoder and a decoder of Thinwire I or II, back to back. */
#ifndef TESTS_LINE_ROUND_TRIP_H
#define TESTS_LINE_ROUND_TRIP_H

#include "thinwire/coder.h"

struct round_trip {
    const struct tw_coder *coder;
    void *encoder, *decoder;
    uint8_t coded[TW_CODED_MAX];
    uint8_t packet[TW_PACKET_MAX]; /* the last one decoded */
    size_t length, packets;
};

struct round_trip *round_trip_create(const struct tw_coder *coder, bool trusted);
void round_trip_destroy(struct round_trip *trip);

/* Gives octets to the decoder alone. */
bool round_trip_decode(struct round_trip *trip, const uint8_t *coded, size_t length);

/* Codes a packet, decodes it in pieces of `piece` octets, and returns its coded length. It aborts
 * unless exactly that packet comes out. */
size_t round_trip(struct round_trip *trip, const uint8_t *packet, size_t length, size_t piece);

/* What a fuzz target does: decodes the input as a stream, and then round-trips it as packets,
 * each of which is a length octet and that many octets laid over the packet before. */
void round_trip_fuzz(const struct tw_coder *coder, const uint8_t *data, size_t size);

#endif
