/* The items in a message's Data section: operations, values, errors and the header of an event. */
#ifndef HEMP_CODEC_WIRE_H
#define HEMP_CODEC_WIRE_H

#include "base/error.h"
#include "hemp/codec/ber.h"
#include "tree/value.h"

#define WIRE_PORT 151

#define WIRE_ERROR (BER_APPLICATION | BER_CONSTRUCTED | 0)
#define WIRE_OPERATION (BER_APPLICATION | 1)
#define WIRE_ATTRIBUTES (BER_APPLICATION | BER_CONSTRUCTED | 2)
#define WIRE_FILTER WIRE_ATTRIBUTES /* the one is only in requests, the other in replies */
#define WIRE_EVENT (BER_APPLICATION | BER_CONSTRUCTED | 16)

enum wire_operation {
    WIRE_GET = 1,
    WIRE_BEGIN = 2,
    WIRE_END = 3,
    WIRE_GET_MATCH = 4,
    WIRE_GET_ATTRIBUTES = 5,
    WIRE_GET_ATTRIBUTES_MATCH = 6,
    WIRE_GET_RANGE = 7,
    WIRE_SET = 8,
    WIRE_SET_MATCH = 9,
    WIRE_CREATE = 10,
    WIRE_DELETE = 11,
};

/* Such as "GET-MATCH", or NULL for a code that is no operation. */
const char *wire_operation_name(int64_t code);

/* The choices of a Filter, by tag number. */
enum wire_filter {
    WIRE_PRESENT,
    WIRE_EQUAL,
    WIRE_GREATER_OR_EQUAL,
    WIRE_LESS_OR_EQUAL,
    WIRE_AND, /* this and the rest hold filters; those before hold a column */
    WIRE_OR,
    WIRE_NOT,
};

/* Such as "lessOrEqual", or NULL for a number that is no choice. */
const char *wire_filter_name(uint32_t number);

enum wire_code {
    /* Protocol errors, from RFC 1022. */
    WIRE_BAD_FORMAT = 1,
    WIRE_BAD_VERSION = 2,
    WIRE_BAD_AUTHENTICATION = 3, /* never sent */
    WIRE_BAD_REPLY_ENCRYPTION = 4,
    WIRE_BAD_DECRYPTION = 5,
    WIRE_APPLICATION_FAILED = 6,

    /* Application errors. */
    WIRE_OTHER = 100,
    WIRE_MALFORMED_QUERY = 101,
    WIRE_SYSTEM_FAILURE = 102,
    WIRE_LIMIT = 103,
    WIRE_UNKNOWN_OPERATION = 104,
    WIRE_BAD_OPERAND = 105,
    WIRE_NOT_PERMITTED = 106,
    WIRE_ILLEGAL_TRANSITION = 107,
};

struct wire_error {
    int64_t code;
    int64_t offset; /* from the first octet of the request */
    struct error error;
};

/* Fills in an error, with a printf format, and evaluates to false. */
#define wire_fail(failure, code_, offset_, ...)                                                    \
    ((failure)->code = (code_), (failure)->offset = (int64_t)(offset_),                            \
     error_set(&(failure)->error, __VA_ARGS__))

struct wire_event {
    int64_t code;
    int64_t time_ms; /* since 1970 */
    char text[512];
};

/* Both directions escape whatever in the text is not printable ASCII, and cut it to fit. */
void wire_put_error(struct ber_writer *writer, const struct wire_error *failure);
bool wire_read_error(const struct ber_item *item, struct wire_error *failure);
void wire_put_event(struct ber_writer *writer, const struct wire_event *event);
bool wire_read_event(const struct ber_item *item, struct wire_event *event);

/* Writes a leaf with the context tag `number`. A NULL value is no value. */
void wire_put_value(struct ber_writer *writer, uint32_t number, enum tree_type type,
                    const struct tree_value *value);

/* Reads the contents of a primitive item. Length 0 is an empty string, but no number or OID. */
bool wire_read_value(const struct ber_item *item, enum tree_type type, struct tree_value *value);

#endif
