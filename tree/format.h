/* Values as text and as JSON, the same in every program and in the state file. */
#ifndef TREE_FORMAT_H
#define TREE_FORMAT_H

#include <jansson.h>

#include "base/text.h"
#include "tree/node.h"

#define TREE_TEXT_SIZE TEXT_ESCAPED_SIZE(TREE_OCTETS_MAX)

/* A number in decimal, an enumeration by its label, an NSAP with dots, a MAC address with colons,
 * other octets in hex, and text escaped for a terminal. Returns `out`. */
char *tree_format(const struct tree_node *leaf, const struct tree_value *value,
                  char out[TREE_TEXT_SIZE]);

/* The reverse, with text taken as it is. A leaf whose units are days, seconds, milliseconds or
 * microseconds also takes 1.5s, one in octets 1Ki, one in bits a second 10Mbps, one in parts
 * per million 0.5%, and others 10k. */
bool tree_parse(const struct tree_node *leaf, const char *text, struct tree_value *value,
                struct error *error);

/* The same for a value to compare the leaf with, which may lie outside its range. */
bool tree_parse_bound(const struct tree_node *leaf, const char *text, struct tree_value *value,
                      struct error *error);

/* A JSON integer for a number without a label, else a string. A new reference. */
json_t *tree_to_json(const struct tree_node *leaf, const struct tree_value *value);
bool tree_from_json(const struct tree_node *leaf, const json_t *json, struct tree_value *value,
                    struct error *error);

/* An object with those of a row's columns that have a value: the named ones, or all for NULL. */
json_t *tree_row_to_json(const struct tree_node *entry, const void *row, const char *const *names);

#endif
