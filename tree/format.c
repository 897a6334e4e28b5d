#include "tree/format.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/clock.h"
#include "base/nsap.h"
#include "base/quantity.h"

char *tree_format(const struct tree_node *leaf, const struct tree_value *value,
                  char out[TREE_TEXT_SIZE])
{
    struct nsap nsap;
    char *at = out;
    *at = '\0';
    if (tree_type_is_number(leaf->type)) {
        const char *label = tree_label_name(leaf->labels, value->number);
        if (label)
            return text_escape(out, TREE_TEXT_SIZE, label, strlen(label));
        snprintf(out, TREE_TEXT_SIZE, "%" PRId64, value->number);
    } else if (leaf->type == TREE_TEXT) {
        text_escape(out, TREE_TEXT_SIZE, value->text, value->length);
    } else if (leaf->type == TREE_NSAP && nsap_set(&nsap, value->octets, value->length)) {
        nsap_format(&nsap, out);
    } else if (leaf->type == TREE_MAC) {
        for (size_t i = 0; i < value->length; i++)
            at += snprintf(at, sizeof ":00", i ? ":%02x" : "%02x", value->octets[i]);
    } else if (leaf->type == TREE_OID) {
        for (size_t i = 0; i < value->length; i++)
            at += snprintf(at, sizeof ".4294967295", i ? ".%" PRIu32 : "%" PRIu32, value->oid[i]);
    } else {
        text_hex(out, value->octets, value->length);
    }
    return out;
}

static bool parse_label(const struct tree_label *labels, const char *text, int64_t *number,
                        struct error *error)
{
    char choices[256] = "";
    for (; labels->name; labels++) {
        if (strcasecmp(labels->name, text) == 0) {
            *number = labels->number;
            return true;
        }
        size_t used = strlen(choices);
        snprintf(choices + used, sizeof choices - used, "%s%s", used ? ", " : "", labels->name);
    }
    return quantity_integer(text, INT32_MIN, INT32_MAX, number, error) ||
           error_set(error, "\"%s\" is not one of %s", text, choices);
}

static bool parse_number(const struct tree_node *leaf, const char *text, int64_t *number,
                         struct error *error)
{
    static const struct tree_label spans[] = {{24 * 3600 * SECOND, "days"},
                                              {SECOND, "seconds"},
                                              {MILLISECOND, "milliseconds"},
                                              {MICROSECOND, "microseconds"}};
    const char *units = leaf->units ? leaf->units : "";
    int64_t min;
    int64_t max;
    tree_range(leaf, &min, &max);
    if (leaf->labels)
        return parse_label(leaf->labels, text, number, error);
    if (*text == '-')
        return quantity_integer(text, min, max, number, error);
    for (size_t i = 0; i < COUNT_OF(spans); i++)
        if (strcmp(units, spans[i].name) == 0)
            return quantity_duration(text, spans[i].number, spans[i].number, min, max, number,
                                     error);
    if (strcmp(units, "octets") == 0)
        return quantity_size(text, min, max, number, error);
    if (strcmp(units, "parts per million") == 0)
        return quantity_share(text, min, max, number, error);
    if (strcmp(units, "bits a second") == 0)
        return quantity_bit_rate(text, min, max, number, error);
    return quantity_count(text, min, max, number, error);
}

static bool parse_hex(const char *text, struct tree_value *value, struct error *error)
{
    char digits[2 * TREE_OCTETS_MAX + 3];
    size_t used = 0;
    for (const char *at = text; *at && used < sizeof digits - 1; at++)
        if (!strchr(":-. ", *at))
            digits[used++] = *at;
    digits[used] = '\0';
    if (!text_unhex(digits, value->octets, TREE_OCTETS_MAX, &value->length))
        return error_set(error, "\"%s\" is not pairs of hex digits, at most %d", text,
                         TREE_OCTETS_MAX);
    value->octets[value->length] = 0;
    return true;
}

static bool parse_oid(const char *text, struct tree_value *value, struct error *error)
{
    const char *at = text + (*text == '.');
    value->length = 0;
    do {
        char part[sizeof "4294967295"] = "";
        size_t length = strcspn(at, ".");
        int64_t number;
        if (length < sizeof part)
            memcpy(part, at, length);
        if (value->length == TREE_OID_MAX || !quantity_integer(part, 0, UINT32_MAX, &number, error))
            return error_set(error, "\"%s\" is not an object identifier such as 1.3.6.1", text);
        value->oid[value->length++] = (uint32_t)number;
        at += length;
    } while (*at++);
    return true;
}

static bool parse_any(const struct tree_node *leaf, const char *text, struct tree_value *value,
                      struct error *error)
{
    struct nsap nsap;
    value->length = 0;
    if (tree_type_is_number(leaf->type))
        return parse_number(leaf, text, &value->number, error);
    if (leaf->type == TREE_TEXT) {
        int64_t min;
        int64_t max;
        tree_range(leaf, &min, &max);
        return tree_value_octets(value, text, strlen(text)) ||
               error_set(error, "the text has more than %" PRId64 " octets", max);
    }
    if (leaf->type == TREE_NSAP)
        return nsap_parse(text, &nsap, error) && tree_value_octets(value, nsap.octets, nsap.length);
    return leaf->type == TREE_OID ? parse_oid(text, value, error) : parse_hex(text, value, error);
}

static bool check(const struct tree_node *leaf, const struct tree_value *value, struct error *error)
{
    struct tree_refusal refusal;
    return tree_check_value(leaf, value, &refusal) || error_set(error, "%s", refusal.error.text);
}

bool tree_parse(const struct tree_node *leaf, const char *text, struct tree_value *value,
                struct error *error)
{
    if (!parse_any(leaf, text, value, error))
        return error_prefix(error, "%s", leaf->name);
    return check(leaf, value, error);
}

bool tree_parse_bound(const struct tree_node *leaf, const char *text, struct tree_value *value,
                      struct error *error)
{
    struct tree_node wide = *leaf;
    wide.min = wide.max = 0;
    return parse_any(&wide, text, value, error) || error_prefix(error, "%s", leaf->name);
}

json_t *tree_to_json(const struct tree_node *leaf, const struct tree_value *value)
{
    char text[TREE_TEXT_SIZE];
    if (tree_type_is_number(leaf->type) && !tree_label_name(leaf->labels, value->number))
        return json_integer(value->number);
    if (leaf->type == TREE_TEXT && text_is_utf8(value->text, value->length))
        return json_stringn_nocheck(value->text, value->length);
    return json_string_nocheck(tree_format(leaf, value, text));
}

bool tree_from_json(const struct tree_node *leaf, const json_t *json, struct tree_value *value,
                    struct error *error)
{
    if (json_is_string(json))
        return tree_parse(leaf, json_string_value(json), value, error);
    if (!json_is_integer(json) || !tree_type_is_number(leaf->type))
        return error_set(error, "%s has a value of the wrong type", leaf->name);
    return tree_value_number(value, json_integer_value(json)) && check(leaf, value, error);
}

static void add_column(json_t *object, const struct tree_node *leaf, const void *row)
{
    struct tree_value value;
    if (leaf && leaf->type != TREE_ROW_STATUS && tree_read(leaf, row, &value))
        json_object_set_new_nocheck(object, leaf->name, tree_to_json(leaf, &value));
}

json_t *tree_row_to_json(const struct tree_node *entry, const void *row, const char *const *names)
{
    json_t *object = json_object();
    for (struct tree_node **leaf = entry->children; !names && *leaf; leaf++)
        add_column(object, *leaf, row);
    for (; names && *names; names++)
        add_column(object, tree_child_named(entry, *names), row);
    return object;
}
