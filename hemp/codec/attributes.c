#include "hemp/codec/attributes.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "tree/txn.h"

#define BRACKET "[syntax: "
#define SENTENCES_OVERHEAD 5 /* a space, and two lengths that may grow */

enum member {
    MEMBER_NUMBER,
    MEMBER_UNIVERSAL_TAG,
    MEMBER_DESCRIPTION,
    MEMBER_NAME,
    MEMBER_UNITS,
    MEMBER_WRAP,
};

static const struct {
    const char *name;
    uint32_t universal_tag;
    unsigned wrap_bits;
} syntaxes[] = {
    [TREE_DICT] = {"dictionary", BER_SEQUENCE, 0},
    [TREE_TABLE] = {"table", BER_SEQUENCE, 0},
    [TREE_ENTRY] = {"entry", BER_SEQUENCE, 0},
    [TREE_INTEGER] = {"integer", BER_INTEGER, 0},
    [TREE_UNSIGNED] = {"unsigned", BER_INTEGER, 0},
    [TREE_COUNTER32] = {"counter32", BER_INTEGER, 32},
    [TREE_COUNTER64] = {"counter64", BER_INTEGER, 64},
    [TREE_TICKS] = {"ticks", BER_INTEGER, 32},
    [TREE_ENUM] = {"enumeration", BER_INTEGER, 0},
    [TREE_ROW_STATUS] = {"enumeration", BER_INTEGER, 0},
    [TREE_TEXT] = {"text", BER_UTF8_STRING, 0},
    [TREE_OCTETS] = {"octets", BER_OCTET_STRING, 0},
    [TREE_NSAP] = {"nsap", BER_OCTET_STRING, 0},
    [TREE_MAC] = {"mac", BER_OCTET_STRING, 0},
    [TREE_OID] = {"oid", BER_OID, 0},
};

const char *attributes_syntax_name(enum tree_type type)
{
    return syntaxes[type].name;
}

const char *attributes_access_name(unsigned flags)
{
    if (flags & (TREE_WRITABLE | TREE_HEMP_WRITABLE))
        return "read-write";
    return flags & TREE_CREATE_ONLY ? "create-only" : "read-only";
}

PRINTF_LIKE(2, 3) static void append(char text[ATTRIBUTES_TEXT_MAX + 1], const char *format, ...)
{
    size_t used = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, ATTRIBUTES_TEXT_MAX + 1 - used, format, arguments);
    va_end(arguments);
}

static void describe(const struct tree_node *node, char text[ATTRIBUTES_TEXT_MAX + 1],
                     size_t *spare)
{
    size_t cost = node->description ? strlen(node->description) + SENTENCES_OVERHEAD : 0;
    text[0] = 0;
    if (cost && cost <= *spare) {
        *spare -= cost;
        append(text, "%s ", node->description);
    }
    append(text, BRACKET "%s", attributes_syntax_name(node->type));
    if (tree_type_is_leaf(node->type)) {
        const struct tree_writer *writer =
            tree_is_index(node) ? node->parent->parent->writer : NULL;
        unsigned flags = node->flags | (writer && writer->creates ? TREE_CREATE_ONLY : 0);
        append(text, "; access: %s", attributes_access_name(flags));
    }
    for (const struct tree_label *label = node->labels; label && label->name; label++)
        append(text, "%s %s(%" PRId64 ")", label == node->labels ? "; values:" : "", label->name,
               label->number);
    for (const uint32_t *column = node->index; column && *column; column++)
        append(text, "%s %" PRIu32, column == node->index ? "; index:" : "", *column);
    append(text, "]");
}

static void put_text(struct ber_writer *writer, enum member member, const char *text)
{
    if (text)
        ber_put(writer, BER_CONTEXT | member, text, strlen(text));
}

void attributes_put(struct ber_writer *writer, uint32_t number, const struct tree_node *node)
{
    attributes_put_within(writer, number, node, &(size_t){SIZE_MAX});
}

void attributes_put_within(struct ber_writer *writer, uint32_t number, const struct tree_node *node,
                           size_t *spare)
{
    static const uint8_t power_of_two[BER_INTEGER_MAX + 1] = {1};
    ber_open(writer, WIRE_ATTRIBUTES);
    ber_put_integer(writer, BER_CONTEXT | MEMBER_NUMBER, number);
    ber_put_integer(writer, BER_CONTEXT | MEMBER_UNIVERSAL_TAG,
                    node ? syntaxes[node->type].universal_tag : BER_NULL);
    if (node) {
        char description[ATTRIBUTES_TEXT_MAX + 1];
        unsigned wrap_bits = syntaxes[node->type].wrap_bits;
        describe(node, description, spare);
        put_text(writer, MEMBER_DESCRIPTION, description);
        put_text(writer, MEMBER_NAME, node->name);
        put_text(writer, MEMBER_UNITS, node->units);
        if (wrap_bits)
            ber_put(writer, BER_CONTEXT | MEMBER_WRAP, power_of_two, 1 + wrap_bits / 8);
    }
    ber_close(writer);
}

static void read_text(const struct ber_item *item, char *text, size_t size)
{
    char raw[ATTRIBUTES_TEXT_MAX + 1];
    size_t length = item->length < ATTRIBUTES_TEXT_MAX ? item->length : ATTRIBUTES_TEXT_MAX;
    memcpy(raw, item->content, length);
    raw[length] = 0;
    text_escape_ascii(text, size, raw);
}

static bool read_tag_number(const struct ber_item *item, uint32_t *out)
{
    int64_t number;
    if (!ber_integer(item, &number) || number < 0 || number > BER_NUMBER_MAX)
        return false;
    *out = (uint32_t)number;
    return true;
}

static unsigned read_wrap_bits(const struct ber_item *item)
{
    if (item->length == 0 || item->length > BER_INTEGER_MAX + 1)
        return 0;
    unsigned bits = 8 * ((unsigned)item->length - 1);
    for (unsigned first = item->content[0]; first > 1; first >>= 1)
        bits++;
    return bits;
}

static enum tree_type guess_type(const struct attributes *attributes)
{
    if (attributes->wrap_bits)
        return attributes->wrap_bits > 32 ? TREE_COUNTER64 : TREE_COUNTER32;
    for (size_t type = 0; type < COUNT_OF(syntaxes); type++)
        if (syntaxes[type].universal_tag == attributes->universal_tag)
            return (enum tree_type)type;
    return attributes->universal_tag == BER_IA5_STRING ? TREE_TEXT : TREE_OCTETS;
}

/* Takes one word of the bracketed facts: the word at `position`, from 0, after `key`. */
static void read_word(struct attributes *attributes, const char *key, size_t position, char *word)
{
    char *number = strchr(word, '(');
    if (strcmp(key, "syntax:") == 0) {
        for (size_t type = COUNT_OF(syntaxes); type-- > 0;)
            if (strcmp(word, syntaxes[type].name) == 0)
                attributes->type = (enum tree_type)type;
    } else if (strcmp(key, "access:") == 0) {
        if (strcmp(word, attributes_access_name(TREE_WRITABLE)) == 0)
            attributes->flags = TREE_WRITABLE;
        if (strcmp(word, attributes_access_name(TREE_CREATE_ONLY)) == 0)
            attributes->flags = TREE_CREATE_ONLY;
    } else if (strcmp(key, "values:") == 0 && number && position < ATTRIBUTES_LABELS_MAX) {
        *number++ = 0;
        attributes->labels[position] = (struct tree_label){strtoll(number, NULL, 10), word};
    } else if (strcmp(key, "index:") == 0 && position < TREE_INDEX_MAX) {
        attributes->index[position] = (uint32_t)strtoul(word, NULL, 10);
    }
}

static void read_brackets(struct attributes *attributes)
{
    char *bracket = strstr(attributes->description, BRACKET);
    if (!bracket)
        return;
    bracket[bracket > attributes->description && bracket[-1] == ' ' ? -1 : 0] = 0;
    const char *key = "";
    size_t position = 0;
    char *rest = bracket + 1;
    for (char *word; (word = strtok_r(NULL, " ;]", &rest));) {
        if (word[strlen(word) - 1] == ':') {
            key = word;
            position = 0;
        } else {
            read_word(attributes, key, position++, word);
        }
    }
}

bool attributes_read(const struct ber_item *item, struct attributes *attributes)
{
    bool has_number = false;
    bool has_tag = false;
    struct ber_reader reader = ber_inside(item);
    *attributes = (struct attributes){0};
    for (struct ber_item member; ber_next(&reader, &member);) {
        switch (member.tag ^ BER_CONTEXT) {
        case MEMBER_NUMBER:
            has_number = read_tag_number(&member, &attributes->number);
            break;
        case MEMBER_UNIVERSAL_TAG:
            has_tag = read_tag_number(&member, &attributes->universal_tag);
            break;
        case MEMBER_DESCRIPTION:
            read_text(&member, attributes->description, sizeof attributes->description);
            break;
        case MEMBER_NAME:
            read_text(&member, attributes->name, sizeof attributes->name);
            break;
        case MEMBER_UNITS:
            read_text(&member, attributes->units, sizeof attributes->units);
            break;
        case MEMBER_WRAP:
            attributes->wrap_bits = read_wrap_bits(&member);
            break;
        default:
            break;
        }
    }
    attributes->type = guess_type(attributes);
    read_brackets(attributes);
    return item->tag == WIRE_ATTRIBUTES && has_number && has_tag && !reader.fault.why;
}
