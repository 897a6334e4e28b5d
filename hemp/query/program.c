#include "hemp/query/program.h"

#include <inttypes.h>

#include "hemp/query/filter.h"

#define FAIL_AT(program, place, code, ...)                                                         \
    wire_fail(failure, code, (place) - (program)->origin, __VA_ARGS__)

enum operand_kind {
    NO_OPERAND,
    TAG,      /* of a dictionary or table */
    TEMPLATE, /* names items; the contents of its leaves are ignored */
    VALUE,    /* every leaf exists, and holds a value */
    MATCH,    /* the same, but a leaf may be empty */
    NUMBER,
};

static const struct form {
    enum operand_kind operands[PROGRAM_OPERANDS_MAX];
    bool optional; /* the operand may be left out */
    bool in_table;
    const char *usage;
} forms[] = {
    [WIRE_GET] = {{TEMPLATE}, true, false, "one template, or none"},
    [WIRE_BEGIN] = {{TAG}, false, false, "one tag"},
    [WIRE_END] = {{NO_OPERAND}, false, false, "no operand"},
    [WIRE_GET_MATCH] = {{MATCH, TEMPLATE}, false, true, "an entry to match and a template"},
    [WIRE_GET_ATTRIBUTES] = {{TEMPLATE}, true, false, "one template, or none"},
    [WIRE_GET_ATTRIBUTES_MATCH] = {{MATCH, TEMPLATE},
                                   false,
                                   true,
                                   "an entry to match and a template"},
    [WIRE_GET_RANGE] = {{NUMBER, NUMBER}, false, true, "a start and a count"},
    [WIRE_SET] = {{VALUE}, false, false, "one value"},
    [WIRE_SET_MATCH] = {{MATCH, VALUE}, false, true, "an entry to match and an entry to set"},
    [WIRE_CREATE] = {{VALUE}, false, true, "one entry"},
    [WIRE_DELETE] = {{MATCH}, false, true, "one entry to match"},
};

/* The operands before a filter. An operation without a usage takes no filter. */
static const struct form filtered_forms[COUNT_OF(forms)] = {
    [WIRE_GET] = {{TEMPLATE}, true, true, "one template before a filter, or none"},
    [WIRE_GET_ATTRIBUTES] = {{TEMPLATE}, true, true, "one template before a filter, or none"},
    [WIRE_GET_RANGE] = {{NUMBER, NUMBER}, false, true, "a start and a count before a filter"},
    [WIRE_SET] = {{VALUE}, false, true, "one entry before a filter"},
    [WIRE_DELETE] = {{NO_OPERAND}, false, true, "no operand before a filter"},
};

struct query_program program_of(const struct tree_node *root, const uint8_t *origin,
                                const struct ber_item *data)
{
    return (struct query_program){.origin = origin, .reader = ber_inside(data), .scope = root};
}

/* Checks an item that stands for a child of `parent`, and all inside it. */
static bool check_object(const struct query_program *program, const struct tree_node *parent,
                         const struct ber_item *item, enum operand_kind kind,
                         struct wire_error *failure)
{
    if (!ber_is_context(item->tag))
        return FAIL_AT(program, item->start, WIRE_BAD_OPERAND,
                       "an item of %s must have a context tag", parent->name);
    const struct tree_node *node = program_child(parent, ber_number(item->tag));
    if (!node)
        return (kind == TEMPLATE && parent->type != TREE_TABLE) ||
               FAIL_AT(program, item->start, WIRE_BAD_OPERAND, "%s has no item numbered %" PRIu32,
                       parent->name, ber_number(item->tag));
    if (kind == TAG)
        return (item->length == 0 && (node->type == TREE_DICT || node->type == TREE_TABLE)) ||
               FAIL_AT(program, item->start, WIRE_BAD_OPERAND,
                       "BEGIN takes the bare tag of a dictionary or table");
    if (tree_type_is_leaf(node->type))
        return kind == TEMPLATE || (kind == MATCH && item->length == 0) ||
               program_value(node, item, program->origin, &(struct tree_value){0}, failure);
    if (item->length > 0 && !(item->tag & BER_CONSTRUCTED))
        return FAIL_AT(program, item->start, WIRE_BAD_OPERAND, "%s must be constructed",
                       node->name);

    size_t count = 0;
    struct ber_reader reader = ber_inside(item);
    for (struct ber_item child; ber_next(&reader, &child);) {
        if (node->type == TREE_ENTRY && ++count > LIMIT_COLUMNS)
            return FAIL_AT(program, child.start, WIRE_LIMIT,
                           "an entry is past the limit of %d items", LIMIT_COLUMNS);
        if (!check_object(program, node, &child, kind, failure))
            return false;
    }
    return true;
}

static bool take_number(const struct query_program *program, const struct ber_item *item,
                        size_t *out, struct wire_error *failure)
{
    int64_t number;
    if (item->tag != BER_INTEGER || !ber_integer(item, &number) || number < 0)
        return FAIL_AT(program, item->start, WIRE_BAD_OPERAND,
                       "the start and count of GET-RANGE are INTEGERs from 0 up");
    *out = (uint64_t)number < SIZE_MAX ? (size_t)number : SIZE_MAX;
    return true;
}

static bool take_filter(const struct query_program *program, const struct ber_item *item,
                        struct step *step, struct wire_error *failure)
{
    struct filter filter;
    bool valid = filter_parse(&filter, tree_entry(program->scope), item, program->origin, failure);
    filter_release(&filter);
    step->match = *item;
    if (step->operation == WIRE_SET)
        step->operation = WIRE_SET_MATCH;
    return valid;
}

static bool take_operands(const struct query_program *program, const struct ber_item *operands,
                          size_t count, struct step *step, struct wire_error *failure)
{
    bool filtered = count > 0 && operands[count - 1].tag == WIRE_FILTER;
    const struct form *form = &(filtered ? filtered_forms : forms)[step->operation];
    const char *name = wire_operation_name(step->operation);
    if (filtered && !form->usage)
        return FAIL_AT(program, operands[count - 1].start, WIRE_BAD_OPERAND, "%s takes no filter%s",
                       name,
                       step->operation == WIRE_BEGIN ? ", since no entry holds a dictionary" : "");
    count -= filtered;
    size_t wanted = (form->operands[0] != NO_OPERAND) + (form->operands[1] != NO_OPERAND);
    if (count != wanted && !(count == 0 && form->optional))
        return FAIL_AT(program, step->at, WIRE_MALFORMED_QUERY, "%s takes %s, and was given %zu",
                       name, form->usage, count);
    if (form->in_table && program->scope->type != TREE_TABLE)
        return FAIL_AT(program, step->at, WIRE_BAD_OPERAND,
                       "%s works on a table, and %s is none; BEGIN one first",
                       filtered ? "a filter" : name, program->scope->name);
    for (size_t i = 0; i < count; i++) {
        enum operand_kind kind = form->operands[i];
        if (kind == NUMBER
                ? !take_number(program, &operands[i], i ? &step->count : &step->first, failure)
                : !check_object(program, program->scope, &operands[i], kind, failure))
            return false;
        if (kind != NUMBER)
            *(kind == MATCH ? &step->match : &step->object) = operands[i];
    }
    return !filtered || take_filter(program, &operands[count], step, failure);
}

static bool take_operation(struct query_program *program, const struct ber_item *item,
                           const struct ber_item *operands, size_t count, struct step *step,
                           struct wire_error *failure)
{
    int64_t code;
    if (!ber_integer(item, &code))
        return FAIL_AT(program, item->start, WIRE_MALFORMED_QUERY,
                       "an operation must be an INTEGER of at most 64 bits");
    if (!wire_operation_name(code))
        return FAIL_AT(program, item->start, WIRE_UNKNOWN_OPERATION,
                       "operation %" PRId64 " is unknown; the codes are 1 to 11", code);
    if (++program->operations > LIMIT_OPERATIONS)
        return FAIL_AT(program, item->start, WIRE_LIMIT,
                       "the request is past the limit of %d operations", LIMIT_OPERATIONS);
    *step = (struct step){.operation = code, .at = item->start, .count = SIZE_MAX};
    if (!take_operands(program, operands, count, step, failure))
        return false;
    if (code == WIRE_END && !program->scope->parent)
        return FAIL_AT(program, item->start, WIRE_MALFORMED_QUERY, "END has no BEGIN");
    if (code == WIRE_END)
        program->scope = program->scope->parent;
    if (code == WIRE_BEGIN)
        program->scope = program_child(program->scope, ber_number(step->object.tag));
    step->scope = program->scope;
    return true;
}

/* Every operation takes all the operands above the top dictionary, so between two steps the stack
 * is just the path from the root down to `scope`. */
enum program_result program_next(struct query_program *program, struct step *step,
                                 struct wire_error *failure)
{
    const struct tree_node *path[TREE_DEPTH_MAX];
    struct ber_item operands[LIMIT_STACK];
    size_t room = LIMIT_STACK - 1 - tree_path(program->scope, path);
    size_t count = 0;
    for (struct ber_item item; ber_next(&program->reader, &item); operands[count++] = item) {
        if (item.tag == WIRE_OPERATION)
            return take_operation(program, &item, operands, count, step, failure) ? PROGRAM_STEP
                                                                                  : PROGRAM_FAILED;
        if (count == room) {
            FAIL_AT(program, item.start, WIRE_LIMIT, "the stack is past the limit of %d items",
                    LIMIT_STACK);
            return PROGRAM_FAILED;
        }
    }
    if (count == 0)
        return PROGRAM_END;
    FAIL_AT(program, operands[0].start, WIRE_MALFORMED_QUERY, "no operation follows this operand");
    return PROGRAM_FAILED;
}

static bool check_encoding(const struct query_program *program, struct wire_error *failure)
{
    struct ber_reader reader = program->reader;
    bool filter = false;
    for (struct ber_item item; ber_next(&reader, &item);) {
        filter = item.tag == WIRE_FILTER;
        ber_check(&item, filter ? 3 * LIMIT_FILTER_DEPTH : LIMIT_NESTING, &reader.fault);
    }
    if (reader.fault.why == ber_too_deep)
        return FAIL_AT(program, reader.fault.at, WIRE_LIMIT,
                       "the %s is past the limit of %d levels", filter ? "filter" : "nesting",
                       filter ? LIMIT_FILTER_DEPTH : LIMIT_NESTING);
    return !reader.fault.why ||
           FAIL_AT(program, reader.fault.at, WIRE_MALFORMED_QUERY, "%s", reader.fault.why);
}

bool program_check(const struct query_program *program, struct wire_error *failure)
{
    if (!check_encoding(program, failure))
        return false;
    struct query_program ahead = *program;
    struct step step;
    enum program_result result;
    bool changes = false;
    while ((result = program_next(&ahead, &step, failure)) == PROGRAM_STEP)
        changes |= step_changes(&step);
    return result == PROGRAM_END || (!changes && failure->code != WIRE_LIMIT);
}
