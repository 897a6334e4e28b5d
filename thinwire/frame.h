/* The frame of RFC 914's Appendix D.
 *
 *     ff | SEQ 4, ACK 4 | length 5, LACK, SSNM, SOCM | data | check
 */
#ifndef THINWIRE_FRAME_H
#define THINWIRE_FRAME_H

#include "base/bytes.h"
#include "thinwire/status.h"

#define TW_FRAME_DATA_MAX 32
#define TW_FRAME_MAX (3 + TW_FRAME_DATA_MAX + 4)
#define TW_SEQUENCE_MASK 15U

enum tw_frame_flag {
    TW_LACK = 4,
    TW_SSNM = 2,
    TW_SOCM = 1,
};

struct tw_frame {
    unsigned sequence, ack, flags;
    unsigned role; /* of an SSNM, in its length field; 0 where the sender does not say */
    const uint8_t *data;
    size_t length; /* 1 to 32; 0 in an SSNM or a SOCM */
};

enum tw_frame_result {
    TW_FRAME_GOOD,
    TW_FRAME_SHORT, /* more octets are needed to tell */
    TW_FRAME_BAD,
};

/* Octets on the line for a frame with this much data. */
size_t tw_frame_size(enum tw_check check, size_t length);

void tw_frame_write(struct writer *out, enum tw_check check, const struct tw_frame *frame);

/* Reads the frame that starts at the first octet. Its data points into `octets`. */
enum tw_frame_result tw_frame_read(const uint8_t *octets, size_t size, enum tw_check check,
                                   struct tw_frame *frame);

#endif
