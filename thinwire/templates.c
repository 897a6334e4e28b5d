/* Thinwire II, RFC 914's Appendix B: 64 templates, and records that define or update one.
 *
 *     UPDATE, LONG, template 6 | length, 1 or 2 octets | type, and the whole packet
 *                                                      | or fields, and the packet's data
 */
#include <sys/param.h>

#include "thinwire/coder.h"
#include "thinwire/update.h"

#define TEMPLATES 64
#define UPDATE 0x80
#define LONG 0x40
#define NULL_RECORD_SIZE 3
#define NULLS_TO_RESET 3
#define RECORD_MAX (3 + TW_UPDATE_MAX + TW_PACKET_MAX)

struct slot {
    struct tw_header header;
    uint64_t used_at; /* 0 while it holds no template */
    unsigned updates;
};

struct encoder {
    struct slot slots[TEMPLATES];
    uint64_t packets;
    bool trusted;
};

struct decoder {
    struct tw_header templates[TEMPLATES];
    unsigned nulls; /* null records in a row */
    size_t held;
    uint8_t record[RECORD_MAX];
    uint8_t packet[TW_PACKET_MAX];
};

static void reset(void *state, bool trusted, struct writer *out)
{
    *(struct encoder *)state = (struct encoder){.trusted = trusted};
    writer_zeros(out, NULLS_TO_RESET * NULL_RECORD_SIZE);
}

/* The slot of the packet's class, or else the one unused for longest. Slot 0 is tried last, since
 * a record that follows the reset sequence must not start with a zero octet. */
static struct slot *choose_slot(struct encoder *encoder, const struct tw_header *header)
{
    struct slot *oldest = &encoder->slots[1];
    for (size_t i = 1; i <= TEMPLATES; i++) {
        struct slot *slot = &encoder->slots[i % TEMPLATES];
        if (tw_header_same_class(&slot->header, header))
            return slot;
        if (slot->used_at < oldest->used_at)
            oldest = slot;
    }
    return oldest;
}

static void write_record(struct writer *out, uint8_t first, const struct writer *fields,
                         const uint8_t *data, size_t length)
{
    writer_octet(out, first | (length > UINT8_MAX ? LONG : 0));
    writer_be(out, length > UINT8_MAX ? 2 : 1, length);
    writer_put(out, fields->data, fields->at);
    writer_put(out, data, length);
}

static void encode(void *state, const uint8_t *packet, size_t length, struct writer *out)
{
    struct encoder *encoder = state;
    struct tw_header header = {0};
    tw_header_take(&header, tw_packet_type(packet, length), packet, length);
    struct slot *slot = choose_slot(encoder, &header);
    uint8_t number = slot - encoder->slots;
    uint8_t space[TW_UPDATE_MAX];
    struct writer fields = writer_of(space, sizeof space);

    if (tw_header_same_class(&slot->header, &header) && slot->header.type == header.type &&
        slot->updates < TW_REFRESH &&
        tw_update_write(&slot->header, packet, length, encoder->trusted, &fields)) {
        write_record(out, UPDATE | number, &fields, packet + length - header.data_length,
                     header.data_length);
        slot->updates++;
    } else {
        fields = writer_of(space, sizeof space);
        writer_octet(&fields, header.type);
        write_record(out, number, &fields, packet, length);
        slot->updates = 0;
    }
    slot->header = header;
    slot->used_at = header.type == TW_UNKNOWN ? 0 : ++encoder->packets;
}

/* Reads one record into decoder->packet, and gives its length: 0 for a null record. False for a
 * wrong one. Nothing changes where `in` ends too soon, which sets in->failed. */
static bool read_record(struct decoder *decoder, struct reader *in, size_t *length)
{
    uint8_t first = reader_octet(in);
    struct tw_header *header = &decoder->templates[first % TEMPLATES];
    unsigned type = header->type;
    *length = reader_be(in, first & LONG ? 2 : 1);
    if (first & UPDATE) {
        if (type == TW_UNKNOWN || *length > TW_PACKET_MAX - tw_header_size(type))
            return false;
        tw_update_read(header, in, *length, decoder->packet);
        *length += tw_header_size(type);
    } else {
        type = reader_octet(in);
        const uint8_t *packet = reader_take(in, *length);
        if (type >= TW_PACKET_TYPES)
            return false;
        if (packet)
            memcpy(decoder->packet, packet, *length);
    }
    return in->failed ||
           (tw_header_take(header, type, decoder->packet, *length) && (*length > 0 || first == 0));
}

static bool read_records(struct decoder *decoder, tw_packet_fn *deliver, void *context)
{
    size_t done = 0;
    while (done < decoder->held) {
        if (decoder->nulls == NULLS_TO_RESET && decoder->record[done] == 0) {
            done++;
            continue;
        }
        struct reader in = reader_of(decoder->record + done, decoder->held - done);
        size_t length;
        if (!read_record(decoder, &in, &length))
            return false;
        if (in.failed)
            break;
        done += in.at;
        decoder->nulls = length ? 0 : decoder->nulls + 1;
        if (length)
            deliver(decoder->packet, length, context);
        if (decoder->nulls == NULLS_TO_RESET)
            memset(decoder->templates, 0, sizeof decoder->templates);
    }
    decoder->held -= done;
    if (done)
        memmove(decoder->record, decoder->record + done, decoder->held);
    return true;
}

static bool decode(void *state, const uint8_t *data, size_t length, tw_packet_fn *deliver,
                   void *context)
{
    struct decoder *decoder = state;
    for (size_t at = 0, count; at < length; at += count) {
        count = MIN(length - at, RECORD_MAX - decoder->held);
        memcpy(decoder->record + decoder->held, data + at, count);
        decoder->held += count;
        if (!read_records(decoder, deliver, context))
            return false;
    }
    return true;
}

const struct tw_coder tw_template_coder = {
    .encoder_size = sizeof(struct encoder),
    .decoder_size = sizeof(struct decoder),
    .reset = reset,
    .encode = encode,
    .decode = decode,
};
