/* The types of managed objects, and a value of any of them. */
#ifndef TREE_VALUE_H
#define TREE_VALUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TREE_OCTETS_MAX 255
#define TREE_OID_MAX 63

enum tree_type {
    TREE_DICT,
    TREE_TABLE, /* its one child is the entry, numbered 1 */
    TREE_ENTRY,

    /* Leaves whose value is `number`. */
    TREE_INTEGER,  /* Integer32 */
    TREE_UNSIGNED, /* Unsigned32, which is also Gauge32 */
    TREE_COUNTER32,
    TREE_COUNTER64,
    TREE_TICKS,      /* hundredths of a second */
    TREE_ENUM,       /* one of the node's labels */
    TREE_ROW_STATUS, /* SNMP alone sees it; its adapter turns a set of it into an edit */

    /* Leaves whose value is `octets`. */
    TREE_TEXT, /* UTF-8 with no NUL in it */
    TREE_OCTETS,
    TREE_NSAP,
    TREE_MAC,

    /* A leaf whose value is `oid`. */
    TREE_OID,
};

struct tree_value {
    int64_t number;
    size_t length; /* of `octets` or `oid` */
    union {
        uint8_t octets[TREE_OCTETS_MAX + 1];
        char text[TREE_OCTETS_MAX + 1]; /* the same, always with a NUL after it */
        uint32_t oid[TREE_OID_MAX];
        const uint8_t *borrowed; /* see tree_value_long */
    };
};

static inline bool tree_type_is_leaf(enum tree_type type)
{
    return type > TREE_ENTRY;
}

static inline bool tree_type_is_number(enum tree_type type)
{
    return type >= TREE_INTEGER && type <= TREE_ROW_STATUS;
}

static inline bool tree_type_is_octets(enum tree_type type)
{
    return type >= TREE_TEXT && type <= TREE_MAC;
}

/* Each returns whether there is a value, so that a getter can end with it. Too many octets are no
 * value; text is cut to fit. */
bool tree_value_number(struct tree_value *value, int64_t number);
bool tree_value_octets(struct tree_value *value, const void *octets, size_t length);
bool tree_value_text(struct tree_value *value, const char *text);

/* For TREE_OCTETS with a `max` above TREE_OCTETS_MAX, which only SNMP can serve. Octets that do not
 * fit are not copied, and must outlast the value. Read them with the second. */
bool tree_value_long(struct tree_value *value, const uint8_t *octets, size_t length);

static inline const uint8_t *tree_value_data(const struct tree_value *value)
{
    return value->length > TREE_OCTETS_MAX ? value->borrowed : value->octets;
}

/* Nanoseconds since 1970 as text, such as 2026-01-02T03:04:05.678Z. 0 is no value. */
#define TREE_TIME_MAX 24 /* octets */
bool tree_value_time(struct tree_value *value, int64_t wall);

/* The same of milliseconds, which may be out of range where they were read from a file. */
bool tree_value_time_ms(struct tree_value *value, int64_t time_ms);

/* Below, at or above 0, as `a` is less than, equal to or more than `b`. Strings compare octet by
 * octet, and OIDs arc by arc. */
int tree_value_compare(enum tree_type type, const struct tree_value *a, const struct tree_value *b);

static inline bool tree_value_equal(enum tree_type type, const struct tree_value *a,
                                    const struct tree_value *b)
{
    return tree_value_compare(type, a, b) == 0;
}

#endif
