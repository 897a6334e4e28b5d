#include "thinwire/frame.h"

#include "base/crc32.h"

#define START_OF_HEADER 0xff
#define HEADER_SIZE 3

static size_t check_size(enum tw_check check)
{
    return check == TW_CRC ? 4 : 1;
}

static uint32_t check_of(enum tw_check check, const uint8_t *octets, size_t size)
{
    if (check == TW_CRC)
        return crc32_add(0, octets, size);
    uint8_t sum = 0;
    for (size_t i = 0; i < size; i++)
        sum ^= octets[i];
    return sum;
}

size_t tw_frame_size(enum tw_check check, size_t length)
{
    return HEADER_SIZE + length + check_size(check);
}

void tw_frame_write(struct writer *out, enum tw_check check, const struct tw_frame *frame)
{
    size_t start = out->at;
    size_t length_field = frame->flags & TW_SSNM ? frame->role : frame->length % TW_FRAME_DATA_MAX;
    writer_octet(out, START_OF_HEADER);
    writer_octet(out, (frame->sequence & TW_SEQUENCE_MASK) << 4 | (frame->ack & TW_SEQUENCE_MASK));
    writer_octet(out, length_field << 3 | frame->flags);
    writer_put(out, frame->data, frame->length);
    writer_le(out, check_size(check), check_of(check, out->data + start, out->at - start));
}

/* False for a combination of flags and length that no sender makes. */
static bool read_header(const uint8_t *octets, struct tw_frame *frame)
{
    unsigned length_field = octets[2] >> 3;
    *frame = (struct tw_frame){
        .sequence = octets[1] >> 4,
        .ack = octets[1] & TW_SEQUENCE_MASK,
        .flags = octets[2] & (TW_LACK | TW_SSNM | TW_SOCM),
    };
    if (frame->flags & TW_SSNM) {
        frame->role = length_field;
        return frame->role <= TW_CLIENT && !(frame->flags & TW_LACK);
    }
    if (frame->flags & TW_SOCM)
        return length_field == 0;
    frame->length = length_field ? length_field : TW_FRAME_DATA_MAX;
    return true;
}

enum tw_frame_result tw_frame_read(const uint8_t *octets, size_t size, enum tw_check check,
                                   struct tw_frame *frame)
{
    if (size > 0 && octets[0] != START_OF_HEADER)
        return TW_FRAME_BAD;
    if (size < HEADER_SIZE)
        return TW_FRAME_SHORT;
    if (!read_header(octets, frame))
        return TW_FRAME_BAD;
    struct reader in = reader_of(octets + HEADER_SIZE, size - HEADER_SIZE);
    frame->data = reader_take(&in, frame->length);
    uint64_t sent = reader_le(&in, check_size(check));
    if (in.failed)
        return TW_FRAME_SHORT;
    return sent == check_of(check, octets, HEADER_SIZE + frame->length) ? TW_FRAME_GOOD
                                                                        : TW_FRAME_BAD;
}
