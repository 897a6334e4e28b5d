/* Compiles a condition such as "health=down and rttMean>20ms" into a filter.
 *
 *     or   = and { "or" and }
 *     and  = not { "and" not }
 *     not  = "not" not | "(" or ")" | column ( "=" | "!=" | "<" | "<=" | ">" | ">=" ) value */
#ifndef HEMPCTL_WHERE_H
#define HEMPCTL_WHERE_H

#include "tools/hempctl/command.h"
#include "tree/node.h"

/* The content of a Filter{} on the columns of `entry`, which the caller frees; or NULL. */
char *where_compile(struct task *task, const struct tree_node *entry, const char *text);

#endif
