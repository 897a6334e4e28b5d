/* Thinwire I, RFC 914's Appendix A. An update is a series of descriptors, each of which skips up
 * to 15 octets of the last packet and replaces up to 15. The packet ends where the last one does.
 */
#include "thinwire/coder.h"

#define FIELD_MAX 15
#define END 0

/* Enough to finish any descriptor's data and its update, and then to be an empty update. */
#define RESET_LENGTH (FIELD_MAX + 2)

struct last_packet {
    uint8_t octets[TW_PACKET_MAX];
    size_t used; /* all beyond is zero */
};

struct encoder {
    struct last_packet last;
    unsigned updates;
};

struct decoder {
    struct last_packet last;
    size_t at;
    unsigned data_left; /* of the present descriptor */
};

static void clear(struct last_packet *last)
{
    memset(last->octets, 0, last->used);
    last->used = 0;
}

static void note_use(struct last_packet *last, size_t length)
{
    if (length > last->used)
        last->used = length;
}

static void reset(void *state, bool trusted UNUSED, struct writer *out)
{
    struct encoder *encoder = state;
    clear(&encoder->last);
    encoder->updates = 0;
    writer_zeros(out, RESET_LENGTH);
}

/* How many octets at the start are all the same as the template's, or all different. */
static size_t run_length(const uint8_t *packet, const uint8_t *old, size_t length, bool same)
{
    size_t count = 0;
    while (count < FIELD_MAX && count < length && (packet[count] == old[count]) == same)
        count++;
    return count;
}

static void encode(void *state, const uint8_t *packet, size_t length, struct writer *out)
{
    struct encoder *encoder = state;
    uint8_t *old = encoder->last.octets;
    if (encoder->updates++ == TW_REFRESH) {
        clear(&encoder->last);
        encoder->updates = 1;
        writer_octet(out, END);
    }
    for (size_t at = 0; at < length;) {
        size_t skip = run_length(packet + at, old + at, length - at, true);
        at += skip;
        size_t count = run_length(packet + at, old + at, length - at, false);
        writer_octet(out, skip << 4 | count);
        writer_put(out, packet + at, count);
        at += count;
    }
    writer_octet(out, END);
    memcpy(old, packet, length);
    note_use(&encoder->last, length);
}

static bool decode(void *state, const uint8_t *data, size_t length, tw_packet_fn *deliver,
                   void *context)
{
    struct decoder *decoder = state;
    struct last_packet *last = &decoder->last;
    for (size_t i = 0; i < length; i++) {
        if (decoder->data_left) {
            last->octets[decoder->at++] = data[i];
            decoder->data_left--;
        } else if (data[i] != END) {
            decoder->at += data[i] >> 4;
            decoder->data_left = data[i] & FIELD_MAX;
            if (decoder->at + decoder->data_left > TW_PACKET_MAX)
                return false;
            note_use(last, decoder->at + decoder->data_left);
        } else if (decoder->at) {
            deliver(last->octets, decoder->at, context);
            decoder->at = 0;
        } else {
            clear(last);
        }
    }
    return true;
}

const struct tw_coder tw_difference_coder = {
    .encoder_size = sizeof(struct encoder),
    .decoder_size = sizeof(struct decoder),
    .reset = reset,
    .encode = encode,
    .decode = decode,
};
