/* A column's value as a user types it. */
#ifndef HEMPCTL_TYPED_VALUE_H
#define HEMPCTL_TYPED_VALUE_H

#include "tools/hempctl/command.h"
#include "tree/format.h"

/* What stands for a number of this column in the help, such as TIME. */
const char *typed_value_placeholder(const struct tree_node *column);

typedef bool typed_value_parse_fn(const struct tree_node *leaf, const char *text,
                                  struct tree_value *value, struct error *error);

/* Checks a value with tree_parse or tree_parse_bound, so that a mistake is reported under `what`,
 * the name that the user typed. A number that would be misread without its unit needs one. */
bool typed_value_check(struct task *task, const char *what, const struct tree_node *column,
                       const char *text, typed_value_parse_fn *parse);

#endif
