#include "osi/clnp.h"

#include "osi/checksum.h"
#include "osi/frame.h"
#include "osi/options.h"

#define PROTOCOL_VERSION 1
#define TYPE_MASK 0x1f
#define SEGMENTATION_PART_SIZE 6

static bool decode_addresses(struct reader *reader, struct clnp_pdu *pdu, struct clnp_fault *fault)
{
    if (!reader_nsap(reader, &pdu->destination))
        return clnp_fail(fault, CLNP_HEADER_SYNTAX, CLNP_AT_DESTINATION);
    size_t source_at = reader->at;
    return reader_nsap(reader, &pdu->source) || clnp_fail(fault, CLNP_HEADER_SYNTAX, source_at);
}

/* Splits the header into its fields, and takes all that follows it as data. */
static bool decode_header(const uint8_t *octets, size_t length, struct clnp_pdu *pdu,
                          struct clnp_fault *fault)
{
    *pdu = (struct clnp_pdu){0};
    if (length <= CLNP_AT_DESTINATION || octets[0] != NLPID_CLNP)
        return clnp_fail(fault, CLNP_HEADER_SYNTAX, 0);
    size_t header_length = octets[CLNP_AT_HEADER_LENGTH];
    if (header_length > length || header_length > CLNP_HEADER_MAX)
        return clnp_fail(fault, CLNP_HEADER_SYNTAX, CLNP_AT_HEADER_LENGTH);
    struct reader reader = reader_of(octets, header_length);
    reader_take(&reader, CLNP_AT_DESTINATION);
    if (!decode_addresses(&reader, pdu, fault))
        return false;

    pdu->header = octets;
    pdu->header_length = header_length;
    pdu->lifetime = octets[CLNP_AT_LIFETIME];
    pdu->type = octets[CLNP_AT_TYPE] & TYPE_MASK;
    pdu->flags = octets[CLNP_AT_TYPE] & ~TYPE_MASK;
    if (pdu->flags & CLNP_MAY_SEGMENT) {
        pdu->unit_id = (uint16_t)reader_be(&reader, 2);
        pdu->offset = (uint16_t)reader_be(&reader, 2);
        pdu->total_length = (uint16_t)reader_be(&reader, 2);
    }
    if (reader.failed)
        return clnp_fail(fault, CLNP_HEADER_SYNTAX, CLNP_AT_HEADER_LENGTH);
    pdu->options = octets + reader.at;
    pdu->options_length = reader_left(&reader);
    pdu->data = octets + header_length;
    pdu->data_length = length - header_length;
    return true;
}

static bool check_segment(const struct clnp_pdu *pdu, struct clnp_fault *fault)
{
    bool more = pdu->flags & CLNP_MORE_SEGMENTS;
    if (!(pdu->flags & CLNP_MAY_SEGMENT))
        return !more || clnp_fail(fault, CLNP_PROCEDURE_ERROR, CLNP_AT_TYPE);
    size_t total_at = (size_t)(pdu->options - pdu->header) - 2;
    size_t end = pdu->header_length + pdu->offset + pdu->data_length;
    if (pdu->offset % CLNP_SEGMENT_UNIT)
        return clnp_fail(fault, CLNP_HEADER_SYNTAX, total_at - 2);
    if (more && (pdu->data_length == 0 || pdu->data_length % CLNP_SEGMENT_UNIT))
        return clnp_fail(fault, CLNP_HEADER_SYNTAX, CLNP_AT_LENGTH);
    if (more ? end >= pdu->total_length : end != pdu->total_length)
        return clnp_fail(fault, CLNP_HEADER_SYNTAX, total_at);
    return true;
}

bool clnp_decode(const uint8_t *octets, size_t length, struct clnp_pdu *pdu,
                 struct clnp_fault *fault)
{
    if (!decode_header(octets, length, pdu, fault))
        return false;
    if (!checksum_is_good(octets, pdu->header_length))
        return clnp_fail(fault, CLNP_BAD_CHECKSUM, CLNP_AT_CHECKSUM);
    if (octets[CLNP_AT_VERSION] != PROTOCOL_VERSION)
        return clnp_fail(fault, CLNP_UNSUPPORTED_VERSION, CLNP_AT_VERSION);
    size_t claimed = load_be(octets + CLNP_AT_LENGTH, 2);
    if (claimed < pdu->header_length)
        return clnp_fail(fault, CLNP_HEADER_SYNTAX, CLNP_AT_LENGTH);
    if (claimed > length)
        return clnp_fail(fault, CLNP_INCOMPLETE, CLNP_AT_LENGTH);
    pdu->data_length = claimed - pdu->header_length;
    return check_segment(pdu, fault) && options_check(pdu, fault);
}

bool clnp_decode_quoted(const struct clnp_pdu *outer, struct clnp_pdu *quoted)
{
    struct clnp_fault ignored;
    return decode_header(outer->data, outer->data_length, quoted, &ignored);
}

bool clnp_peek_destination(const uint8_t *octets, size_t length, struct nsap *destination)
{
    struct reader reader = reader_of(octets, length);
    return reader_take(&reader, CLNP_AT_DESTINATION) && octets[0] == NLPID_CLNP &&
           reader_nsap(&reader, destination);
}

struct clnp_fault clnp_report_fault(const struct clnp_pdu *report)
{
    struct osi_option option;
    if (!option_find(report, CLNP_OPTION_REASON, &option) || option.length != 2)
        return (struct clnp_fault){.reason = CLNP_UNSPECIFIED};
    return (struct clnp_fault){.reason = option.value[0], .position = option.value[1]};
}

size_t clnp_header_size(const struct clnp_pdu *pdu)
{
    return CLNP_AT_DESTINATION + 1U + pdu->destination.length + 1U + pdu->source.length +
           (pdu->flags & CLNP_MAY_SEGMENT ? SEGMENTATION_PART_SIZE : 0) + pdu->options_length;
}

size_t clnp_encode(const struct clnp_pdu *pdu, uint8_t *out, size_t size)
{
    size_t header_length = clnp_header_size(pdu);
    size_t length = header_length + pdu->data_length;
    if (header_length > CLNP_HEADER_MAX || length > CLNP_PDU_MAX || length > size)
        return 0;
    struct writer writer = writer_of(out, size);
    writer_octet(&writer, NLPID_CLNP);
    writer_octet(&writer, (uint8_t)header_length);
    writer_octet(&writer, PROTOCOL_VERSION);
    writer_octet(&writer, pdu->lifetime);
    writer_octet(&writer, pdu->flags | pdu->type);
    writer_be(&writer, 2, length);
    writer_zeros(&writer, 2);
    writer_nsap(&writer, &pdu->destination);
    writer_nsap(&writer, &pdu->source);
    if (pdu->flags & CLNP_MAY_SEGMENT) {
        writer_be(&writer, 2, pdu->unit_id);
        writer_be(&writer, 2, pdu->offset);
        writer_be(&writer, 2, pdu->total_length ? pdu->total_length : length);
    }
    writer_put(&writer, pdu->options, pdu->options_length);
    writer_put(&writer, pdu->data, pdu->data_length);
    checksum_set(out, header_length);
    return length;
}
