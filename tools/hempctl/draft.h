/* A query that is being written, inside the BEGINs and ENDs that lead to its place. */
#ifndef HEMPCTL_DRAFT_H
#define HEMPCTL_DRAFT_H

#include <stdio.h>

struct draft {
    FILE *out; /* write the operands and operations here */
    char *text;
    size_t length, depth;
};

/* Opens each of the names in turn. The draft must not move from here on. */
void draft_begin(struct draft *draft, const char *const *names, size_t count);

/* Writes name("value"), whatever the value holds. */
void draft_leaf(struct draft *draft, const char *name, const char *value);

/* Returns the query, which the caller frees. */
char *draft_end(struct draft *draft);

#endif
