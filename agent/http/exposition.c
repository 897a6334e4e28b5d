#include "agent/http/exposition.h"

#include "tree/format.h"

#define VALUE_SIZE_MAX 32

char *lines_reserve(struct lines *lines, size_t length)
{
    if (lines->length + length >= lines->size) {
        lines->size = lines->length + length + 1 + lines->size / 2;
        lines->data = alloc_resize(lines->data, lines->size, 1);
    }
    return lines->data + lines->length;
}

void expose_heading(struct lines *lines, const char *name, const char *type, const char *help)
{
    const char *last_word = strrchr(name, '_');
    const char *usual = last_word && strcmp(last_word, "_total") == 0 ? "counter" : "gauge";
    const char *const parts[] = {"# HELP ",           name, " ", help, "\n# TYPE ", name, " ",
                                 type ? type : usual, "\n"};
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        lines_add_text(lines, parts[i]);
}

void expose_label(struct lines *lines, const char *key, size_t key_length, const char *value,
                  size_t value_length)
{
    char *out = lines_reserve(lines, key_length + 2 * value_length + sizeof "=\"\",");
    out = stpcpy(mempcpy(out, key, key_length), "=\"");
    for (size_t i = 0; i < value_length; i++) {
        if (value[i] == '"' || value[i] == '\\' || value[i] == '\n')
            *out++ = '\\';
        *out++ = value[i] == '\n' ? 'n' : value[i];
    }
    lines->length = (size_t)(stpcpy(out, "\",") - lines->data);
}

void expose_leaf_label(struct lines *lines, const char *key, const struct tree_node *leaf,
                       const struct tree_value *value)
{
    char formatted[TREE_TEXT_SIZE];
    bool as_it_is = leaf->type == TREE_TEXT && text_is_utf8(value->text, value->length);
    const char *text = as_it_is ? value->text : tree_format(leaf, value, formatted);
    expose_label(lines, key, strlen(key), text, strlen(text));
}

void expose_series(struct lines *lines, const char *name, const char *labels)
{
    lines_add_text(lines, name);
    lines_add(lines, "{", 1);
    lines_add_text(lines, labels);
}

struct scale scale_of(const char *units)
{
    static const struct {
        const char *units;
        struct scale scale;
    } scales[] = {
        {"microseconds", {1, 6}},        {"milliseconds", {1, 3}}, {"days", {86400, 0}},
        {"parts per million", {1, 6}},   {"hundredths", {1, 2}},   {"kibioctets", {1024, 0}},
        {"kilobits a second", {125, 0}},
    };
    for (size_t i = 0; units && i < COUNT_OF(scales); i++)
        if (strcmp(units, scales[i].units) == 0)
            return scales[i].scale;
    return UNSCALED;
}

void expose_value(struct lines *lines, int64_t number, struct scale scale)
{
    char text[VALUE_SIZE_MAX];
    char *end = text + sizeof text;
    char *at = end;
    uint64_t left = (uint64_t)number * (uint64_t)scale.factor;
    unsigned decimals = scale.decimals;
    for (; decimals && left % 10 == 0; decimals--)
        left /= 10;
    *--at = '\n';
    for (unsigned digits = 0; left || digits <= decimals; left /= 10) {
        *--at = (char)('0' + left % 10);
        if (++digits == decimals)
            *--at = '.';
    }
    *--at = ' ';
    /* The last label's comma makes way for the brace, and with no label the braces go. */
    if (lines->data[--lines->length] == ',')
        *--at = '}';
    lines_add(lines, at, (size_t)(end - at));
}

void expose_states(struct lines *lines, const char *name, const char *labels,
                   const struct tree_label *states, int64_t present)
{
    for (; states->name; states++) {
        expose_series(lines, name, labels);
        expose_label(lines, name, strlen(name), states->name, strlen(states->name));
        expose_value(lines, states->number == present, UNSCALED);
    }
}
