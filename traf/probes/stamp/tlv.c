#include "traf/probes/stamp/tlv.h"

#include "base/bytes.h"
#include "base/util.h"
#include "traf/probes/stamp/packet.h"

enum {
    AT_FLAGS = 0,
    AT_TYPE = 1,
    AT_LENGTH = 2,
    HEADER_SIZE = 4,
};

enum {
    FLAG_UNRECOGNIZED = 0x80,
    FLAG_MALFORMED = 0x40,
    FLAG_INTEGRITY = 0x20,
};

enum tlv_type {
    TYPE_PADDING = 1,
    TYPE_CLASS = 4,
    TYPE_COUNTS = 5,
    TYPE_HMAC = 8,
};

#define CLASS_SIZE 4
#define COUNTS_SIZE 12
#define SEQUENCE_SIZE 4

struct tlv {
    uint8_t *flags, *value;
    uint8_t type; /* 0 where the header is cut short */
    bool malformed;
};

static size_t base_size(bool authenticated)
{
    return authenticated ? STAMP_AUTHENTICATED_SIZE : STAMP_SIZE;
}

/* 0 for a type that has any length. */
static size_t value_size(uint8_t type)
{
    return type == TYPE_CLASS    ? CLASS_SIZE
           : type == TYPE_COUNTS ? COUNTS_SIZE
           : type == TYPE_HMAC   ? HMAC_SIZE
                                 : 0;
}

/* Takes the TLV at `*at`, and moves past it. None follows a malformed one. Zeros in place of a
 * header are the padding of a sender that has no TLVs. */
static bool next_tlv(const struct tlv_packet *packet, size_t *at, struct tlv *tlv)
{
    if (*at >= packet->length)
        return false;
    uint8_t *header = packet->octets + *at;
    size_t left = packet->length - *at;
    if (load_be(header, min_of(left, HEADER_SIZE)) == 0)
        return false;
    *tlv = (struct tlv){.flags = header + AT_FLAGS, .malformed = true};
    *at = packet->length;
    if (left < HEADER_SIZE)
        return true;
    size_t length = load_be(header + AT_LENGTH, 2);
    tlv->type = header[AT_TYPE];
    tlv->value = header + HEADER_SIZE;
    tlv->malformed =
        length > left - HEADER_SIZE || (value_size(tlv->type) && length != value_size(tlv->type));
    if (!tlv->malformed)
        *at = (size_t)(tlv->value + length - packet->octets);
    return true;
}

/* Leaves the HMAC with all of its text but the TLVs, and returns where those begin. */
static const uint8_t *begin_hmac(const struct tlv_packet *packet)
{
    hmac_add(packet->hmac, packet->octets, SEQUENCE_SIZE);
    return packet->octets + STAMP_AUTHENTICATED_SIZE;
}

static void sign(const struct tlv_packet *packet, uint8_t *value)
{
    const uint8_t *first = begin_hmac(packet);
    hmac_sign(packet->hmac, first, (size_t)(value - HEADER_SIZE - first), value);
}

/* Section 4.8: all but padding must come before one HMAC TLV. */
static bool is_authentic(const struct tlv_packet *packet)
{
    const uint8_t *given = NULL;
    bool needs_hmac = false;
    struct tlv tlv;
    for (size_t at = STAMP_AUTHENTICATED_SIZE; next_tlv(packet, &at, &tlv);) {
        if (tlv.type == TYPE_PADDING)
            continue;
        if (given || tlv.malformed)
            return false;
        given = tlv.type == TYPE_HMAC ? tlv.value : NULL;
        needs_hmac = true;
    }
    if (!given)
        return !needs_hmac;
    const uint8_t *first = begin_hmac(packet);
    return hmac_verify(packet->hmac, first, (size_t)(given - HEADER_SIZE - first), given);
}

/* DSCP1 and DSCP2 have 6 bits each, ECN and RP have 2, and 16 are reserved. */
static void write_value(uint8_t *value, uint8_t type, const struct tlv_values *values)
{
    if (type == TYPE_CLASS) {
        store_be(value, 2,
                 values->dscp_wanted << 10 | values->dscp_received << 4 |
                     values->ecn_received << 2 | values->dscp_denied);
        store_be(value + 2, 2, 0);
    } else {
        store_be(value, 4, values->sent);
        store_be(value + 4, 4, values->received);
        store_be(value + 8, 4, values->reflected);
    }
}

static void read_value(const struct tlv *tlv, struct tlv_values *values)
{
    if (tlv->type == TYPE_CLASS) {
        uint64_t bits = load_be(tlv->value, 2);
        values->has_class = true;
        values->dscp_wanted = bits >> 10;
        values->dscp_received = bits >> 4 & 0x3f;
        values->ecn_received = bits >> 2 & 3;
        values->dscp_denied = bits & 3;
    } else if (tlv->type == TYPE_COUNTS) {
        values->has_counts = true;
        values->sent = load_be(tlv->value, 4);
        values->received = load_be(tlv->value + 4, 4);
        values->reflected = load_be(tlv->value + 8, 4);
    }
}

size_t tlv_request_size(const struct tlv_values *values, bool authenticated)
{
    size_t size = (values->has_class ? HEADER_SIZE + CLASS_SIZE : 0) +
                  (values->has_counts ? HEADER_SIZE + COUNTS_SIZE : 0);
    return base_size(authenticated) + size + (authenticated && size ? HEADER_SIZE + HMAC_SIZE : 0);
}

/* Writes a header as a sender must, and returns the place of the value. */
static uint8_t *add_tlv(struct writer *writer, enum tlv_type type, size_t length)
{
    writer_octet(writer, FLAG_UNRECOGNIZED);
    writer_octet(writer, type);
    writer_be(writer, 2, length);
    return writer_take(writer, length);
}

void tlv_request_write(const struct tlv_packet *packet, const struct tlv_values *values)
{
    size_t base = base_size(packet->hmac);
    struct writer writer = writer_of(packet->octets + base, packet->length - base);
    if (values->has_class)
        write_value(add_tlv(&writer, TYPE_CLASS, CLASS_SIZE), TYPE_CLASS, values);
    if (values->has_counts)
        write_value(add_tlv(&writer, TYPE_COUNTS, COUNTS_SIZE), TYPE_COUNTS, values);
    if (packet->hmac && writer.at)
        sign(packet, add_tlv(&writer, TYPE_HMAC, HMAC_SIZE));
    if (writer.size - writer.at >= HEADER_SIZE)
        add_tlv(&writer, TYPE_PADDING, writer.size - writer.at - HEADER_SIZE);
}

static bool is_known(const struct tlv_packet *packet, uint8_t type)
{
    return type == TYPE_PADDING || type == TYPE_CLASS || type == TYPE_COUNTS ||
           (type == TYPE_HMAC && packet->hmac);
}

bool tlv_request_read(const struct tlv_packet *packet, struct tlv_values *values)
{
    bool authentic = !packet->hmac || is_authentic(packet);
    struct tlv tlv;
    *values = (struct tlv_values){0};
    for (size_t at = base_size(packet->hmac); next_tlv(packet, &at, &tlv);) {
        if (!authentic) {
            *tlv.flags |= FLAG_INTEGRITY;
            continue;
        }
        *tlv.flags = (is_known(packet, tlv.type) ? 0 : FLAG_UNRECOGNIZED) |
                     (tlv.malformed ? FLAG_MALFORMED : 0);
        if (!tlv.malformed)
            read_value(&tlv, values);
    }
    return authentic;
}

void tlv_reflect(const struct tlv_packet *packet, const struct tlv_values *values)
{
    struct tlv tlv;
    for (size_t at = base_size(packet->hmac); next_tlv(packet, &at, &tlv) && !tlv.malformed;) {
        if (tlv.type == TYPE_HMAC && packet->hmac)
            sign(packet, tlv.value);
        else if (tlv.type != TYPE_CLASS && tlv.type != TYPE_COUNTS)
            continue;
        else if (tlv.type == TYPE_CLASS ? values->has_class : values->has_counts)
            write_value(tlv.value, tlv.type, values);
        else
            *tlv.flags = FLAG_UNRECOGNIZED;
    }
}

bool tlv_reply_read(const struct tlv_packet *packet, struct tlv_values *values)
{
    struct tlv_values found = {0};
    bool acted = false;
    struct tlv tlv;
    *values = found;
    for (size_t at = base_size(packet->hmac); next_tlv(packet, &at, &tlv);) {
        if (*tlv.flags & FLAG_INTEGRITY)
            return false;
        if (tlv.malformed || (*tlv.flags & FLAG_MALFORMED))
            break;
        if (!(*tlv.flags & FLAG_UNRECOGNIZED))
            read_value(&tlv, &found);
        acted = found.has_class || found.has_counts;
    }
    /* A reflector without RFC 8972 returns our own HMAC, which is not of its sequence number. */
    if (acted && packet->hmac && !is_authentic(packet))
        return false;
    *values = found;
    return true;
}
