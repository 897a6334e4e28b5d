#include "thinwire/update.h"

#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>

#include "base/util.h"

/* Where the fields are in a packet whose IP header has no options. */
enum {
    AT_LENGTH = 2,
    AT_ID = 4,
    AT_FRAGMENT = 6,
    AT_TTL = 8,
    AT_PROTOCOL = 9,
    AT_IP_CHECKSUM = 10,
    AT_ADDRESSES = 12,
    AT_TRANSPORT = 20,
    AT_UDP_LENGTH = 24,
    AT_UDP_CHECKSUM = 26,
    AT_SEQUENCE = 24,
    AT_ACK = 28,
    AT_OFFSET = 32,
    AT_FLAGS = 33,
    AT_WINDOW = 34,
    AT_TCP_CHECKSUM = 36,
    AT_URGENT = 38,
    AT_OPTIONS = 40,
    AT_TSVAL = 44,
    AT_TSECR = 48,
};

#define PLAIN_IPV4 0x45
#define ADDRESSES_AND_PORTS 12
#define VARINT_MAX 5
#define ALWAYS 0

enum coding {
    NEW,    /* the field itself */
    ADD_8,  /* an octet to add */
    ADD_16, /* two octets to add */
    ADD,    /* a number to add, seven bits to an octet, low bits first */
};

/* Fields that are always sent come before the bitfield, and the others after it, in this order. */
struct field {
    uint8_t bit;
    uint8_t at, width;
    enum coding coding;
};

/* The memo's Table B-1, as far as its text and its example give it. */
static const struct field tcp_fields[] = {
    {ALWAYS, AT_IP_CHECKSUM, 2, NEW},
    {ALWAYS, AT_ID, 2, NEW},
    {ALWAYS, AT_TCP_CHECKSUM, 2, NEW},
    {0x80, AT_LENGTH, 2, NEW},
    {0x40, AT_OFFSET, 2, NEW},
    {0x20, AT_TTL, 1, NEW},
    {0x10, AT_WINDOW, 2, NEW},
    {0x08, AT_SEQUENCE, 4, ADD_8},
    {0x08, AT_ACK, 4, ADD_8},
    {0x04, AT_SEQUENCE, 4, ADD_16},
    {0x04, AT_ACK, 4, ADD_16},
    {0x02, AT_SEQUENCE, 4, NEW},
    {0x02, AT_ACK, 4, NEW},
    {0x01, AT_URGENT, 2, NEW},
    {0},
};

#define CHECKSUM_BIT 0x01

static const struct field udp_fields[] = {
    {0x80, AT_ID, 2, NEW},
    {0x40, AT_FRAGMENT, 2, NEW},
    {0x20, AT_TTL, 1, NEW},
    {CHECKSUM_BIT, AT_UDP_CHECKSUM, 2, NEW},
    {0},
};

static const struct field timestamp_fields[] = {
    {0x80, AT_ID, 2, NEW},
    {0x40, AT_OFFSET, 2, NEW},
    {0x20, AT_SEQUENCE, 4, ADD},
    {0x10, AT_ACK, 4, ADD},
    {0x08, AT_WINDOW, 2, NEW},
    {0x04, AT_TSVAL, 4, ADD},
    {0x02, AT_TSECR, 4, ADD},
    {CHECKSUM_BIT, AT_TCP_CHECKSUM, 2, NEW},
    {0},
};

static const struct layout {
    size_t size;
    const struct field *fields;
    size_t checksum_at; /* where checksums are worked out and not sent; else 0 */
} layouts[TW_PACKET_TYPES] = {
    [TW_TCP] = {40, tcp_fields, 0},
    [TW_UDP] = {28, udp_fields, AT_UDP_CHECKSUM},
    [TW_TCP_TIMESTAMPS] = {TW_HEADER_MAX, timestamp_fields, AT_TCP_CHECKSUM},
};

size_t tw_header_size(enum tw_packet_type type)
{
    return layouts[type].size;
}

enum tw_packet_type tw_packet_type(const uint8_t *packet, size_t length)
{
    static const uint8_t timestamps[] = {TCPOPT_NOP, TCPOPT_NOP, TCPOPT_TIMESTAMP,
                                         TCPOLEN_TIMESTAMP};
    if (length < layouts[TW_UDP].size || packet[0] != PLAIN_IPV4 ||
        (load_be(packet + AT_FRAGMENT, 2) & (IP_MF | IP_OFFMASK)))
        return TW_UNKNOWN;
    if (packet[AT_PROTOCOL] == IPPROTO_UDP)
        return TW_UDP;
    if (packet[AT_PROTOCOL] != IPPROTO_TCP || length < layouts[TW_TCP].size)
        return TW_UNKNOWN;
    bool stamped = length >= layouts[TW_TCP_TIMESTAMPS].size &&
                   memcmp(packet + AT_OPTIONS, timestamps, sizeof timestamps) == 0;
    return stamped ? TW_TCP_TIMESTAMPS : TW_TCP;
}

bool tw_header_take(struct tw_header *header, enum tw_packet_type type, const uint8_t *packet,
                    size_t length)
{
    size_t size = layouts[type].size;
    if (length < size)
        return false;
    *header = (struct tw_header){.type = type, .data_length = length - size};
    memcpy(header->octets, packet, size);
    return true;
}

bool tw_header_same_class(const struct tw_header *a, const struct tw_header *b)
{
    return a->type != TW_UNKNOWN && b->type != TW_UNKNOWN &&
           memcmp(a->octets, b->octets, AT_LENGTH) == 0 &&
           a->octets[AT_PROTOCOL] == b->octets[AT_PROTOCOL] &&
           memcmp(a->octets + AT_ADDRESSES, b->octets + AT_ADDRESSES, ADDRESSES_AND_PORTS) == 0;
}

/* RFC 1071's checksum of octets `from` up to `to`, but for the two at `own`. */
static uint16_t checksum(uint64_t sum, const uint8_t *packet, size_t from, size_t to, size_t own)
{
    for (size_t i = from; i < to; i++)
        if (i != own && i != own + 1)
            sum += i % 2 ? packet[i] : packet[i] << 8;
    while (sum >> 16)
        sum = (sum & UINT16_MAX) + (sum >> 16);
    return (uint16_t)~sum;
}

static uint16_t transport_checksum(const uint8_t *packet, size_t length, size_t own)
{
    uint64_t pseudo_header = packet[AT_PROTOCOL] + length - AT_TRANSPORT;
    return checksum(pseudo_header, packet, AT_ADDRESSES, length, own);
}

static void set_ip_checksum(uint8_t *header)
{
    store_be(header + AT_IP_CHECKSUM, 2, checksum(0, header, 0, AT_TRANSPORT, AT_IP_CHECKSUM));
}

static void add_to(uint8_t *field, size_t width, uint64_t amount)
{
    store_be(field, width, load_be(field, width) + amount);
}

/* The header that an update with no fields stands for. */
static void predict(const struct tw_header *last, size_t data_length, uint8_t *header)
{
    size_t size = layouts[last->type].size;
    memcpy(header, last->octets, size);
    store_be(header + AT_LENGTH, 2, size + data_length);
    add_to(header + AT_ID, 2, 1);
    if (last->type == TW_UDP)
        store_be(header + AT_UDP_LENGTH, 2, size + data_length - AT_TRANSPORT);
    if (last->type == TW_TCP_TIMESTAMPS) {
        add_to(header + AT_SEQUENCE, 4, last->data_length);
        header[AT_FLAGS] = TH_ACK | (data_length ? TH_PUSH : 0);
    }
}

static uint32_t change_of(const struct field *field, const uint8_t *from, const uint8_t *to)
{
    return load_be(to + field->at, field->width) - load_be(from + field->at, field->width);
}

/* Whether the fields under a bit have changed, and by no more than it can say. */
static bool bit_serves(const struct field *fields, uint8_t bit, const uint8_t *from,
                       const uint8_t *to)
{
    bool changed = false;
    for (const struct field *field = fields; field->width; field++) {
        uint32_t change = field->bit == bit ? change_of(field, from, to) : 0;
        if ((field->coding == ADD_8 && change > UINT8_MAX) ||
            (field->coding == ADD_16 && change > UINT16_MAX))
            return false;
        changed |= change != 0;
    }
    return changed;
}

static void write_field(const struct field *field, uint8_t *header, const uint8_t *packet,
                        struct writer *out)
{
    uint32_t change = change_of(field, header, packet);
    if (field->coding == NEW) {
        writer_put(out, packet + field->at, field->width);
    } else if (field->coding == ADD) {
        for (; change >= 0x80; change >>= 7)
            writer_octet(out, change | 0x80);
        writer_octet(out, change);
    } else {
        writer_be(out, field->coding == ADD_8 ? 1 : 2, change);
    }
    memcpy(header + field->at, packet + field->at, field->width);
}

static void read_field(const struct field *field, uint8_t *header, struct reader *in)
{
    uint64_t change = 0;
    if (field->coding == NEW) {
        store_be(header + field->at, field->width, reader_be(in, field->width));
    } else if (field->coding == ADD) {
        uint8_t octet = 0x80;
        for (unsigned i = 0; i < VARINT_MAX && (octet & 0x80); i++) {
            octet = reader_octet(in);
            change |= (uint64_t)(octet & 0x7f) << (7 * i);
        }
    } else {
        change = reader_be(in, field->coding == ADD_8 ? 1 : 2);
    }
    add_to(header + field->at, field->width, change);
}

/* It builds the header as the reader will, so an update is only used if the result is exact. */
bool tw_update_write(const struct tw_header *last, const uint8_t *packet, size_t length,
                     bool trusted, struct writer *out)
{
    const struct layout *layout = &layouts[last->type];
    uint8_t header[TW_HEADER_MAX];
    uint8_t bits = 0;
    predict(last, length - layout->size, header);
    if (layout->checksum_at) {
        store_be(header + layout->checksum_at, 2,
                 transport_checksum(packet, length, layout->checksum_at));
        bits = trusted ? 0 : CHECKSUM_BIT;
    }

    const struct field *field = layout->fields;
    for (; field->bit == ALWAYS; field++)
        write_field(field, header, packet, out);
    uint8_t *bitfield = writer_take(out, 1);
    for (; field->width; field++) {
        if (bit_serves(layout->fields, field->bit, header, packet))
            bits |= field->bit;
        if (bits & field->bit)
            write_field(field, header, packet, out);
    }
    if (out->failed)
        return false;
    *bitfield = bits;
    if (layout->checksum_at)
        set_ip_checksum(header);
    return memcmp(header, packet, layout->size) == 0;
}

void tw_update_read(const struct tw_header *last, struct reader *in, size_t data_length,
                    uint8_t *packet)
{
    const struct layout *layout = &layouts[last->type];
    predict(last, data_length, packet);
    const struct field *field = layout->fields;
    for (; field->bit == ALWAYS; field++)
        read_field(field, packet, in);
    uint8_t bits = reader_octet(in);
    for (; field->width; field++)
        if (bits & field->bit)
            read_field(field, packet, in);

    const uint8_t *data = reader_take(in, data_length);
    if (!data)
        return;
    memcpy(packet + layout->size, data, data_length);
    if (!layout->checksum_at)
        return;
    set_ip_checksum(packet);
    if (!(bits & CHECKSUM_BIT))
        store_be(packet + layout->checksum_at, 2,
                 transport_checksum(packet, layout->size + data_length, layout->checksum_at));
}
