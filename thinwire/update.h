/* Thinwire II's knowledge of IP, TCP and UDP: which class a packet is in, and how its header
 * differs from the one before it in that class. */
#ifndef THINWIRE_UPDATE_H
#define THINWIRE_UPDATE_H

#include "base/bytes.h"

#define TW_HEADER_MAX 52
#define TW_UPDATE_MAX 48 /* octets of fields */

enum tw_packet_type {
    TW_UNKNOWN = 0,
    TW_TCP = 1,
    TW_UDP = 2,
    TW_TCP_TIMESTAMPS = 3,
    TW_PACKET_TYPES
};

/* A template: the header of the last packet of a class. */
struct tw_header {
    enum tw_packet_type type;
    uint8_t octets[TW_HEADER_MAX];
    size_t data_length; /* what followed it */
};

/* The octets of a type's header. All that follows, further TCP options too, counts as data. */
size_t tw_header_size(enum tw_packet_type type);

enum tw_packet_type tw_packet_type(const uint8_t *packet, size_t length);

/* False if the packet is too short for the type. */
bool tw_header_take(struct tw_header *header, enum tw_packet_type type, const uint8_t *packet,
                    size_t length);

bool tw_header_same_class(const struct tw_header *a, const struct tw_header *b);

/* Writes the fields that turn `last` into the packet's header. False where no update can.
 * `trusted` lets a correct TCP or UDP checksum be left out. */
bool tw_update_write(const struct tw_header *last, const uint8_t *packet, size_t length,
                     bool trusted, struct writer *out);

/* Reads fields and then data, and builds the packet, which has room for both. It has no result
 * while `in` ends too soon, which sets in->failed. */
void tw_update_read(const struct tw_header *last, struct reader *in, size_t data_length,
                    uint8_t *packet);

#endif
