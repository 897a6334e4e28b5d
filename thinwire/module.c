#include "thinwire/module.h"

#include <stdlib.h>

#include "thinwire/objects.h"

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct tw_row *)row)->id);
}

static void *open_links(const struct module_host *host UNUSED, void *config UNUSED,
                        struct error *error UNUSED)
{
    struct tw_table *table = alloc_zero(1, sizeof *table);
    table->rows = TREE_ROWS(struct tw_row, link, key_of);
    return table;
}

const struct module thinwire_module = {
    .name = "thinwire",
    .objects = (struct tree_node *const[]){&tw_node, NULL},
    .events = (const struct tree_event_type *const[]){&tw_link_changed, NULL},
    .open = open_links,
    .close = free,
};
