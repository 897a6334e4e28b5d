/* CLNP PDUs (ISO 8473) as octets. Nothing here keeps state, so any thread may call it. */
#ifndef OSI_CLNP_H
#define OSI_CLNP_H

#include "osi/reason.h"
#include "osi/title.h"

#define CLNP_HEADER_MAX 254
#define CLNP_PDU_MAX 65535
#define CLNP_SEGMENT_UNIT 8 /* the offset of a segment is a multiple of this */

/* Where the fixed fields lie, from 0. An error report counts from 1. */
enum clnp_field {
    CLNP_AT_HEADER_LENGTH = 1,
    CLNP_AT_VERSION = 2,
    CLNP_AT_LIFETIME = 3,
    CLNP_AT_TYPE = 4,
    CLNP_AT_LENGTH = 5,
    CLNP_AT_CHECKSUM = 7,
    CLNP_AT_DESTINATION = 9,
};

enum clnp_type {
    CLNP_ERROR_REPORT = 0x01,
    CLNP_DATA = 0x1c,
    CLNP_ECHO_REQUEST = 0x1e,
    CLNP_ECHO_RESPONSE = 0x1f,
};

enum clnp_flag {
    CLNP_MAY_SEGMENT = 0x80,
    CLNP_MORE_SEGMENTS = 0x40,
    CLNP_REPORT_ERRORS = 0x20,
};

enum clnp_option {
    CLNP_OPTION_REASON = 0xc1,
    CLNP_OPTION_QUALITY = 0xc3,
    CLNP_OPTION_SECURITY = 0xc5,
    CLNP_OPTION_SOURCE_ROUTE = 0xc8,
    CLNP_OPTION_RECORD_ROUTE = 0xcb,
    CLNP_OPTION_PADDING = 0xcc,
    CLNP_OPTION_PRIORITY = 0xcd,
};

struct clnp_pdu {
    uint8_t type;
    uint8_t flags;
    uint8_t lifetime; /* half seconds */
    struct nsap destination, source;

    /* With CLNP_MAY_SEGMENT. An error report returns the unit id, and so tells which PDU failed. */
    uint16_t unit_id;
    uint16_t offset;
    uint16_t total_length; /* of the whole PDU; to encode, 0 says that this is all of it */

    const uint8_t *options; /* as on the wire; see osi/options.h */
    size_t options_length;
    const uint8_t *data;
    size_t data_length;

    /* Set by decoding. The data follows the header. */
    const uint8_t *header;
    size_t header_length;
};

/* Reads and checks a PDU, which then points into `octets`. On failure `fault` says why, and
 * `header` is NULL unless enough was read for an error report. */
bool clnp_decode(const uint8_t *octets, size_t length, struct clnp_pdu *pdu,
                 struct clnp_fault *fault);

/* Reads the PDU that an echo response or an error report holds. It may be cut short anywhere after
 * its header, and is not checked. False where the data does not begin with a CLNP header. */
bool clnp_decode_quoted(const struct clnp_pdu *outer, struct clnp_pdu *quoted);

/* The destination of what looks like a CLNP PDU. Nothing else is checked. */
bool clnp_peek_destination(const uint8_t *octets, size_t length, struct nsap *destination);

/* The reason that an error report gives. */
struct clnp_fault clnp_report_fault(const struct clnp_pdu *report);

/* The length of the header that clnp_encode would write. */
size_t clnp_header_size(const struct clnp_pdu *pdu);

/* Writes a PDU with its checksum. Returns its length, or 0 if it passes `size` or CLNP's limits. */
size_t clnp_encode(const struct clnp_pdu *pdu, uint8_t *out, size_t size);

static inline bool clnp_is_segment(const struct clnp_pdu *pdu)
{
    return (pdu->flags & CLNP_MAY_SEGMENT) && (pdu->offset || (pdu->flags & CLNP_MORE_SEGMENTS));
}

/* Fills in a fault about the field at `at`, counted from 0, and is false. */
static inline bool clnp_fail(struct clnp_fault *fault, enum clnp_reason reason, size_t at)
{
    *fault = (struct clnp_fault){.reason = reason, .position = (uint8_t)(at + 1)};
    return false;
}

#endif
