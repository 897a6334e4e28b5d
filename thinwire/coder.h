/* What Thinwire I and II have in common: each turns packets into a stream of octets, and back.
 * A coder serves one direction, and both ends must see the whole stream from its start. */
#ifndef THINWIRE_CODER_H
#define THINWIRE_CODER_H

#include "base/bytes.h"
#include "base/util.h"

#define TW_PACKET_MAX 65535
#define TW_CODED_MAX (TW_PACKET_MAX + TW_PACKET_MAX / 8)

/* After this many updates a template is sent afresh, in case damage has passed the link's check. */
#define TW_REFRESH 64

typedef void tw_packet_fn(const uint8_t *packet, size_t length, void *context);

struct tw_coder {
    /* The state of an encoder or a decoder starts as this many zero octets. */
    size_t encoder_size, decoder_size;

    /* Writes the reset sequence, with which a stream starts. `trusted` says that the link's check
     * is strong enough for the decoder to work out a packet's checksums again. */
    void (*reset)(void *encoder, bool trusted, struct writer *out);

    /* Takes 1 to TW_PACKET_MAX octets, and writes at most TW_CODED_MAX. */
    void (*encode)(void *encoder, const uint8_t *packet, size_t length, struct writer *out);

    /* Takes any piece of the stream. After false, the decoder must start again from zero. */
    bool (*decode)(void *decoder, const uint8_t *data, size_t length, tw_packet_fn *deliver,
                   void *context);
};

extern const struct tw_coder tw_difference_coder; /* Thinwire I */
extern const struct tw_coder tw_template_coder;   /* Thinwire II */

#endif
