/* Prometheus's text format. A scrape has half a million lines, so nothing here calls printf. */
#ifndef AGENT_HTTP_EXPOSITION_H
#define AGENT_HTTP_EXPOSITION_H

#include <string.h>

#include "tree/node.h"

/* Octets that grow as they are written. All zero is empty; the owner frees `data`. */
struct lines {
    char *data;
    size_t length, size;
};

/* Returns room for that many more octets. */
char *lines_reserve(struct lines *lines, size_t length);

static inline void lines_add(struct lines *lines, const void *octets, size_t length)
{
    memcpy(lines_reserve(lines, length), octets, length);
    lines->length += length;
}

static inline void lines_add_text(struct lines *lines, const char *text)
{
    lines_add(lines, text, strlen(text));
}

/* A family whose name ends in _total is a counter, and any other a gauge, unless `type` is given.
 */
void expose_heading(struct lines *lines, const char *name, const char *type, const char *help);

/* KEY="VALUE" and a comma. */
void expose_label(struct lines *lines, const char *key, size_t key_length, const char *value,
                  size_t value_length);

/* The same for a leaf's value. */
void expose_leaf_label(struct lines *lines, const char *key, const struct tree_node *leaf,
                       const struct tree_value *value);

/* NAME{ and labels as the two above write them. More labels may follow, and then the value. */
void expose_series(struct lines *lines, const char *name, const char *labels);

/* How a number becomes one of a base unit: times `factor`, with so many decimals. */
struct scale {
    int64_t factor;
    unsigned decimals;
};

#define UNSCALED ((struct scale){1, 0})

/* For the units of a leaf, which may be NULL. */
struct scale scale_of(const char *units);

/* Ends the line. The number is not negative. */
void expose_value(struct lines *lines, int64_t number, struct scale scale);

/* A line for each of the states, in a label that is named as the family. The present one is 1. */
void expose_states(struct lines *lines, const char *name, const char *labels,
                   const struct tree_label *states, int64_t present);

#endif
