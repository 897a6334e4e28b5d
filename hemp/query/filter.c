#include "hemp/query/filter.h"

#include <stdlib.h>

#include "hemp/codec/limits.h"
#include "hemp/query/program_item.h"

struct parser {
    struct filter *filter;
    const struct tree_node *entry;
    const uint8_t *origin;
    struct wire_error *failure;
};

#define FAIL_AT(parser, item, code, ...)                                                           \
    wire_fail((parser)->failure, code, (item)->start - (parser)->origin, __VA_ARGS__)

static struct filter_term *add_term(struct filter *filter, enum wire_filter kind, size_t size)
{
    filter->terms = alloc_append(filter->terms, filter->count, sizeof *filter->terms);
    filter->terms[filter->count] = (struct filter_term){.kind = kind, .size = size};
    return &filter->terms[filter->count++];
}

/* Whether `item` holds exactly one item, which is then `inner`. */
static bool holds_one(const struct ber_item *item, struct ber_item *inner)
{
    struct ber_reader reader = ber_inside(item);
    return (item->tag & BER_CONSTRUCTED) && ber_next(&reader, inner) && reader.at == reader.end;
}

static bool parse_column(const struct parser *parser, const struct ber_item *choice,
                         struct filter_term *term)
{
    struct ber_item column;
    if (!holds_one(choice, &column) || !ber_is_context(column.tag))
        return FAIL_AT(parser, choice, WIRE_BAD_OPERAND, "%s takes one column of %s",
                       wire_filter_name(term->kind), parser->entry->name);
    term->leaf = program_child(parser->entry, ber_number(column.tag));
    return !term->leaf || term->kind == WIRE_PRESENT ||
           program_value(term->leaf, &column, parser->origin, &term->value, parser->failure);
}

static bool parse_term(const struct parser *parser, const struct ber_item *item, size_t depth);

static bool parse_inner_terms(const struct parser *parser, const struct ber_item *choice,
                              size_t depth)
{
    struct ber_item inner;
    bool single = holds_one(choice, &inner);
    if (ber_number(choice->tag) == WIRE_NOT)
        return single ? parse_term(parser, &inner, depth)
                      : FAIL_AT(parser, choice, WIRE_BAD_OPERAND, "not takes one filter");
    /* The RFC does not say whether its tags are implicit, so the SEQUENCE may be there or not. */
    bool wrapped = single && inner.tag == (BER_CONSTRUCTED | BER_SEQUENCE);
    struct ber_reader reader = ber_inside(wrapped ? &inner : choice);
    while (ber_next(&reader, &inner))
        if (!parse_term(parser, &inner, depth))
            return false;
    return true;
}

static bool parse_term(const struct parser *parser, const struct ber_item *item, size_t depth)
{
    struct filter *filter = parser->filter;
    struct ber_item choice = *item;
    if ((item->tag == WIRE_FILTER && !holds_one(item, &choice)) || !ber_is_context(choice.tag) ||
        !(choice.tag & BER_CONSTRUCTED) || !wire_filter_name(ber_number(choice.tag)))
        return FAIL_AT(parser, item, WIRE_BAD_OPERAND,
                       "a filter is one of present, equal, greaterOrEqual, lessOrEqual, and, or "
                       "and not");
    if (depth > LIMIT_FILTER_DEPTH)
        return FAIL_AT(parser, item, WIRE_LIMIT, "the filter is past the limit of %d levels",
                       LIMIT_FILTER_DEPTH);
    if (filter->count == LIMIT_FILTER_TERMS)
        return FAIL_AT(parser, item, WIRE_LIMIT, "the filter is past the limit of %d terms",
                       LIMIT_FILTER_TERMS);
    size_t place = filter->count;
    struct filter_term *term = add_term(filter, ber_number(choice.tag), 1);
    if (term->kind < WIRE_AND)
        return parse_column(parser, &choice, term);
    bool parsed = parse_inner_terms(parser, &choice, depth + 1);
    filter->terms[place].size = filter->count - place;
    return parsed;
}

bool filter_parse(struct filter *filter, const struct tree_node *entry, const struct ber_item *item,
                  const uint8_t *origin, struct wire_error *failure)
{
    *filter = (struct filter){0};
    return parse_term(&(struct parser){filter, entry, origin, failure}, item, 1);
}

void filter_from_entry(struct filter *filter, const struct tree_node *entry,
                       const struct ber_item *item)
{
    *filter = (struct filter){0};
    add_term(filter, WIRE_AND, 1);
    struct ber_reader reader = ber_inside(item);
    for (struct ber_item column; ber_next(&reader, &column);) {
        if (column.length == 0)
            add_term(filter, WIRE_NOT, 2);
        struct filter_term *term = add_term(filter, column.length ? WIRE_EQUAL : WIRE_PRESENT, 1);
        term->leaf = program_child(entry, ber_number(column.tag));
        wire_read_value(&column, term->leaf->type, &term->value);
    }
    filter->terms[0].size = filter->count;
}

void filter_release(struct filter *filter)
{
    free(filter->terms);
    *filter = (struct filter){0};
}

static bool column_passes(const struct filter_term *term, const void *row)
{
    struct tree_value value;
    /* A reply shows an empty string as no value, so a filter takes it for none. */
    if (!term->leaf || !tree_read(term->leaf, row, &value) ||
        (!tree_type_is_number(term->leaf->type) && value.length == 0))
        return false;
    if (term->kind == WIRE_PRESENT)
        return true;
    int order = tree_value_compare(term->leaf->type, &value, &term->value);
    return order == 0 || term->kind == (order > 0 ? WIRE_GREATER_OR_EQUAL : WIRE_LESS_OR_EQUAL);
}

static bool passes(const struct filter_term *term, const void *row)
{
    if (term->kind < WIRE_AND)
        return column_passes(term, row);
    if (term->kind == WIRE_NOT)
        return !passes(term + 1, row);
    bool decisive = term->kind == WIRE_OR;
    for (const struct filter_term *inner = term + 1; inner < term + term->size;
         inner += inner->size)
        if (passes(inner, row) == decisive)
            return decisive;
    return !decisive;
}

bool filter_holds(const struct filter *filter, const void *row)
{
    return filter->count == 0 || passes(filter->terms, row);
}

const struct filter_term *filter_required(const struct filter *filter, const struct tree_node *leaf,
                                          const struct filter_term *after)
{
    for (size_t i = after ? (size_t)(after - filter->terms) + 1 : 0; i < filter->count;) {
        const struct filter_term *term = &filter->terms[i];
        if (term->leaf == leaf)
            return term;
        i += term->kind == WIRE_AND ? 1 : term->size;
    }
    return NULL;
}
