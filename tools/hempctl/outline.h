/* Lays out any stream of items for people: leaves as a list, a narrow table as columns, and each
 * row of a wide one as a list. Each part has its path above it. */
#ifndef HEMPCTL_OUTLINE_H
#define HEMPCTL_OUTLINE_H

#include "tools/hempctl/command.h"

#define OUTLINE_PATH_SIZE 1024

/* Set `out` and `top_length`, and leave the rest zero. */
struct outline {
    FILE *out;
    char path[OUTLINE_PATH_SIZE];
    size_t top_length;   /* the path is this long at the object that was asked for */
    struct table *table; /* the part being printed */
    size_t column_count; /* of that, or 0 where it lists leaves */
    bool printed;
};

/* A row that comes outside any table is listed. */
void outline_step(struct outline *outline, enum hemp_step step, const struct hemp_item *item);
void outline_finish(struct outline *outline);

#endif
