/* The fixed sequences of HEMP.asn, read and written by libtasn1. A caller lists the members of one
 * in order, each with the place that holds its value. */
#ifndef HEMP_CODEC_ASN1_SEQUENCE_H
#define HEMP_CODEC_ASN1_SEQUENCE_H

#include "hemp/codec/ber.h"

/* Set one of `number`, `octets` and `any`. A list is ended by a NULL name. */
struct sequence_member {
    const char *name;
    int64_t *number;
    void *octets;         /* an OCTET STRING or IA5String */
    size_t *length;       /* of `octets`; if a read gives more than `size`, none were stored */
    size_t size;          /* room in `octets`, for reading */
    struct ber_item *any; /* writing takes the octets from its `start` to its `end` */
};

/* `type` is such as "HEMP.CommonHeader". */
bool sequence_read(const char *type, const struct ber_item *item,
                   const struct sequence_member *members, struct ber_fault *fault);
void sequence_write(struct ber_writer *writer, const char *type,
                    const struct sequence_member *members);

#endif
