#include "hemp/codec/asn1_sequence.h"

#include <libtasn1.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#define SECTION_MAX 8192 /* octets */
#define SECTION_DEPTH_MAX 8

extern const asn1_static_node hemp_asn1_table[]; /* asn1Parser makes it from HEMP.asn */

static asn1_node definitions;

/* For calls that fail only when memory runs out. */
static void must(int result)
{
    if (result != ASN1_SUCCESS) {
        fprintf(stderr, "libtasn1: %s\n", asn1_strerror(result));
        abort();
    }
}

static void load_definitions(void)
{
    must(asn1_array2tree(hemp_asn1_table, &definitions, NULL));
}

static asn1_node create(const char *type)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    asn1_node node = NULL;
    pthread_once(&once, load_definitions);
    must(asn1_create_element(definitions, type, &node));
    return node;
}

static bool fail(struct ber_fault *fault, const uint8_t *at, const char *why)
{
    *fault = (struct ber_fault){at, why};
    return false;
}

/* Checks the members' tags, and fills in `number` and `any`. libtasn1 cannot do this, since it
 * gives the offset of neither an error nor a member. */
static bool locate(const struct ber_item *item, const struct sequence_member *member,
                   struct ber_fault *fault)
{
    struct ber_reader reader = ber_inside(item);
    for (struct ber_item child; member->name; member++) {
        if (!ber_next(&reader, &child))
            return fail(fault, reader.at, "a member is missing");
        uint32_t kind = child.tag & ~BER_CONSTRUCTED;
        if (member->number && (child.tag != BER_INTEGER || !ber_integer(&child, member->number)))
            return fail(fault, child.start, "expected an INTEGER of at most 64 bits");
        if (member->octets && kind != BER_OCTET_STRING && kind != BER_IA5_STRING)
            return fail(fault, child.start, "expected a string");
        if (member->any)
            *member->any = child;
    }
    return reader.at == reader.end || fail(fault, reader.at, "a member is left over");
}

bool sequence_read(const char *type, const struct ber_item *item,
                   const struct sequence_member *members, struct ber_fault *fault)
{
    if (!(item->tag & BER_CONSTRUCTED))
        return fail(fault, item->start, "expected a constructed item");
    if (item->length > SECTION_MAX)
        return fail(fault, item->start, "a section is past the limit of 8192 octets");
    if (!ber_check(item, SECTION_DEPTH_MAX, fault) || !locate(item, members, fault))
        return false;

    asn1_node node = create(type);
    int result = asn1_der_decoding(&node, item->start, (int)(item->end - item->start), NULL);
    for (; result == ASN1_SUCCESS && members->name; members++) {
        if (!members->octets)
            continue;
        int length = (int)members->size;
        result = asn1_read_value(node, members->name, members->octets, &length);
        result = result == ASN1_MEM_ERROR ? ASN1_SUCCESS : result;
        *members->length = (size_t)length;
    }
    asn1_delete_structure2(&node, ASN1_DELETE_FLAG_ZEROIZE);
    return result == ASN1_SUCCESS || fail(fault, item->start, "an item is not of its ASN.1 type");
}

void sequence_write(struct ber_writer *writer, const char *type,
                    const struct sequence_member *members)
{
    asn1_node node = create(type);
    size_t room = BER_HEADER_MAX;
    for (; members->name; members++) {
        uint8_t number[BER_INTEGER_MAX];
        const void *value = number;
        size_t length;
        if (members->number) {
            length = ber_store_integer(number, *members->number);
        } else if (members->any) {
            value = members->any->start;
            length = (size_t)(members->any->end - members->any->start);
        } else {
            length = *members->length;
            value = length ? members->octets : ""; /* for a length of 0, libtasn1 calls strlen */
        }
        must(asn1_write_value(node, members->name, value, (int)length));
        room += BER_HEADER_MAX + length;
    }
    int length = (int)room;
    must(asn1_der_coding(node, "", ber_room(writer, room), &length, NULL));
    writer->length += (size_t)length;
    asn1_delete_structure2(&node, ASN1_DELETE_FLAG_ZEROIZE);
}
