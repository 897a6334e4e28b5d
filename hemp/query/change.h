/* SET, SET-MATCH, CREATE and DELETE, each as one transaction. */
#ifndef HEMP_QUERY_CHANGE_H
#define HEMP_QUERY_CHANGE_H

#include "hemp/query/program.h"
#include "tree/tree.h"

/* Runs a step, and writes the entries that SET-MATCH and CREATE return. For a SET it writes
 * nothing: the caller reads the items back. Error offsets count from `origin`. */
bool change_run(struct tree *tree, const char *manager, const struct step *step,
                const uint8_t *origin, struct ber_writer *out, struct wire_error *failure);

#endif
