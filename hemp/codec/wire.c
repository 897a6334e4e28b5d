#include "hemp/codec/wire.h"

#include <string.h>

#include "base/text.h"
#include "hemp/codec/asn1_sequence.h"

#define TEXT_MAX 4096    /* octets of a peer's text that are looked at */
#define ARC_OCTETS_MAX 5 /* of 7 bits each */
#define ARCS_PER_ROOT 40 /* X.690 8.19.4 packs the first two arcs into one number */

const char *wire_operation_name(int64_t code)
{
    static const char *const names[] = {
        [WIRE_GET] = "GET",
        [WIRE_BEGIN] = "BEGIN",
        [WIRE_END] = "END",
        [WIRE_GET_MATCH] = "GET-MATCH",
        [WIRE_GET_ATTRIBUTES] = "GET-ATTRIBUTES",
        [WIRE_GET_ATTRIBUTES_MATCH] = "GET-ATTRIBUTES-MATCH",
        [WIRE_GET_RANGE] = "GET-RANGE",
        [WIRE_SET] = "SET",
        [WIRE_SET_MATCH] = "SET-MATCH",
        [WIRE_CREATE] = "CREATE",
        [WIRE_DELETE] = "DELETE",
    };
    return (uint64_t)code < COUNT_OF(names) ? names[code] : NULL;
}

const char *wire_filter_name(uint32_t number)
{
    static const char *const names[] = {
        "present", "equal", "greaterOrEqual", "lessOrEqual", "and", "or", "not",
    };
    return number < COUNT_OF(names) ? names[number] : NULL;
}

/* An error and an event's header have one shape: a code, a second number and a text. */
static void put_notice(struct ber_writer *writer, const char *type, int64_t code,
                       const char *second_name, int64_t second, const char *text)
{
    char ascii[sizeof(struct error)];
    size_t length = strlen(text_escape_ascii(ascii, sizeof ascii, text));
    sequence_write(writer, type,
                   (struct sequence_member[]){
                       {"code", .number = &code},
                       {second_name, .number = &second},
                       {"text", .octets = ascii, .length = &length},
                       {0},
                   });
}

static bool read_notice(const struct ber_item *item, const char *type, int64_t *code,
                        const char *second_name, int64_t *second, char *text, size_t size)
{
    char raw[TEXT_MAX + 1];
    size_t length = 0;
    struct ber_fault fault;
    const struct sequence_member members[] = {
        {"code", .number = code},
        {second_name, .number = second},
        {"text", .octets = raw, .length = &length, .size = TEXT_MAX},
        {0},
    };
    if (!sequence_read(type, item, members, &fault) || length > TEXT_MAX)
        return false;
    raw[length] = 0;
    text_escape_ascii(text, size, raw);
    return true;
}

void wire_put_error(struct ber_writer *writer, const struct wire_error *failure)
{
    put_notice(writer, "HEMP.Error", failure->code, "offset", failure->offset, failure->error.text);
}

bool wire_read_error(const struct ber_item *item, struct wire_error *failure)
{
    return read_notice(item, "HEMP.Error", &failure->code, "offset", &failure->offset,
                       failure->error.text, sizeof failure->error.text);
}

void wire_put_event(struct ber_writer *writer, const struct wire_event *event)
{
    put_notice(writer, "HEMP.EventHeader", event->code, "time", event->time_ms, event->text);
}

bool wire_read_event(const struct ber_item *item, struct wire_event *event)
{
    return read_notice(item, "HEMP.EventHeader", &event->code, "time", &event->time_ms, event->text,
                       sizeof event->text);
}

static void put_oid(struct ber_writer *writer, uint32_t tag, const struct tree_value *value)
{
    uint8_t octets[TREE_OID_MAX * ARC_OCTETS_MAX];
    size_t used = 0;
    for (size_t i = 1; i < value->length; i++) {
        uint64_t arc = value->oid[i] + (i == 1 ? (uint64_t)value->oid[0] * ARCS_PER_ROOT : 0);
        for (int shift = 7 * (ARC_OCTETS_MAX - 1); shift > 0; shift -= 7)
            if (arc >> shift)
                octets[used++] = (uint8_t)(0x80 | arc >> shift);
        octets[used++] = arc & 0x7f;
    }
    ber_put(writer, tag, octets, used);
}

static bool read_oid(const struct ber_item *item, struct tree_value *value)
{
    uint64_t arc = 0;
    value->length = 0;
    for (size_t i = 0; i < item->length; i++) {
        arc = arc << 7 | (item->content[i] & 0x7f);
        if (arc > UINT32_MAX || value->length == TREE_OID_MAX)
            return false;
        if (item->content[i] & 0x80)
            continue;
        if (value->length == 0) {
            uint32_t root = arc / ARCS_PER_ROOT < 2 ? (uint32_t)arc / ARCS_PER_ROOT : 2;
            value->oid[value->length++] = root;
            arc -= root * ARCS_PER_ROOT;
        }
        value->oid[value->length++] = (uint32_t)arc;
        arc = 0;
    }
    return item->length > 0 && !(item->content[item->length - 1] & 0x80);
}

void wire_put_value(struct ber_writer *writer, uint32_t number, enum tree_type type,
                    const struct tree_value *value)
{
    uint32_t tag = BER_CONTEXT | number;
    if (!value)
        ber_put(writer, tag, NULL, 0);
    else if (tree_type_is_number(type))
        ber_put_integer(writer, tag, value->number);
    else if (type == TREE_OID)
        put_oid(writer, tag, value);
    else
        ber_put(writer, tag, value->octets, value->length);
}

bool wire_read_value(const struct ber_item *item, enum tree_type type, struct tree_value *value)
{
    int64_t number;
    if (item->tag & BER_CONSTRUCTED)
        return false;
    if (tree_type_is_number(type))
        return ber_integer(item, &number) && tree_value_number(value, number);
    if (type == TREE_OID)
        return read_oid(item, value);
    return tree_value_octets(value, item->content, item->length);
}
