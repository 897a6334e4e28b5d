/* Compiles the postfix text notation into the contents of a request's Data.
 *
 *     query    = { operand | filter | number | OPERATION }
 *     operand  = name [ "(" [ value ] ")" | "{" { operand } "}" ]
 *     filter   = "Filter" "{" choice "}"
 *     choice   = ( "present" | "equal" | "greaterOrEqual" | "lessOrEqual" ) "{" operand "}"
 *              | ( "and" | "or" | "not" ) "{" { filter | choice } "}"
 *     name     = a name of the tree | "[" tag number "]"
 *     value    = text without brackets | text in double quotes, with \" \\ and \xNN */
#ifndef HEMP_CLIENT_NOTATION_H
#define HEMP_CLIENT_NOTATION_H

#include "hemp/client/catalog.h"
#include "hemp/client/hemp.h"

#define NOTATION_DEPTH_MAX 16 /* of braces, and of BEGINs */

/* It starts as all zero. */
struct program {
    struct ber_writer data;
    struct program_mark *marks; /* where each item came from */
    size_t mark_count;
};

bool notation_compile(const char *text, struct catalog *catalog, struct program *program,
                      struct hemp_error *error);

/* The column that gave rise to an octet of the data, or 0. */
size_t program_column(const struct program *program, int64_t offset);

void program_release(struct program *program);

#endif
