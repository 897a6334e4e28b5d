/* Parses a postfix query into steps, each an operation with its operands. It checks operands
 * against the declarations, but reads and changes no value. So a copy of a program can be used to
 * look ahead. */
#ifndef HEMP_QUERY_PROGRAM_H
#define HEMP_QUERY_PROGRAM_H

#include "hemp/codec/limits.h"
#include "hemp/query/program_item.h"

#define PROGRAM_OPERANDS_MAX 2 /* besides a filter */
#define ENTRY_NUMBER 1

struct step {
    enum wire_operation operation; /* SET with a filter is SET-MATCH */
    const uint8_t *at;             /* the operation, in the request */
    const struct tree_node *scope; /* the dictionary or table on top of the stack afterwards */
    struct ber_item match;         /* an entry or a Filter; `start` is NULL for none */
    struct ber_item object;        /* a template or value; `start` is NULL for none */
    size_t first, count;           /* of GET-RANGE; otherwise 0 and SIZE_MAX */
};

struct query_program {
    const uint8_t *origin; /* offsets count from here */
    struct ber_reader reader;
    const struct tree_node *scope;
    size_t operations;
};

enum program_result {
    PROGRAM_STEP,
    PROGRAM_END,
    PROGRAM_FAILED,
};

struct query_program program_of(const struct tree_node *root, const uint8_t *origin,
                                const struct ber_item *data);

/* Checks a whole program before it starts. Bad BER or an exceeded limit fails it. Any other
 * malformed step fails it only if a change comes earlier; else the error is reported when the step
 * is reached. It must succeed before program_next is called. */
bool program_check(const struct query_program *program, struct wire_error *failure);

enum program_result program_next(struct query_program *program, struct step *step,
                                 struct wire_error *failure);

static inline bool step_changes(const struct step *step)
{
    return step->operation >= WIRE_SET;
}

/* Whether a template lists the items that it wants. An empty or NULL one asks for all. */
static inline bool template_selects(const struct ber_item *template)
{
    return template && (template->tag & BER_CONSTRUCTED) && template->length > 0;
}

#endif
