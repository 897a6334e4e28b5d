/* The declarations that a client knows: those built into the library, and those that it has had to
 * ask its agent for. */
#ifndef HEMP_CLIENT_CATALOG_H
#define HEMP_CLIENT_CATALOG_H

#include "base/text.h"
#include "hemp/codec/attributes.h"

#define CATALOG_LEARNED_MAX 4096

struct catalog;

/* Asks the agent what is in a dictionary, table or entry, and calls catalog_add for each. */
typedef void catalog_ask_fn(struct catalog *catalog, const struct tree_node *parent, void *context);

/* Set `ask` and `context`, or neither, and leave the rest zero. */
struct catalog {
    catalog_ask_fn *ask;
    void *context;
    struct learned *learned;
    size_t learned_count;
    const struct tree_node **asked;
    size_t asked_count;
};

/* A child, or NULL. The agent is asked once about each parent. */
const struct tree_node *catalog_child(struct catalog *catalog, const struct tree_node *parent,
                                      uint32_t number);

/* The same by the name that is the suggestion's word. Each other name is offered to it. */
const struct tree_node *catalog_child_named(struct catalog *catalog, const struct tree_node *parent,
                                            struct suggestion *name);

/* Adds a child unless it is known. Returns its node, or NULL where it cannot be used. */
const struct tree_node *catalog_add(struct catalog *catalog, const struct tree_node *parent,
                                    const struct attributes *attributes);

void catalog_release(struct catalog *catalog);

#endif
