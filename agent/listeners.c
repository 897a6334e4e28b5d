#include "agent/listeners.h"

#include <stdlib.h>

#include "base/text.h"
#include "tree/rows.h"

struct listener_row {
    struct tree_link link;
    uint32_t number;
    char service[32];
    char address[TREE_OCTETS_MAX + 1];
};

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct listener_row *)row)->number);
}

static struct tree_rows *rows_of(void *instance)
{
    return instance;
}

static struct tree_node *columns[] = {
    TREE_NODE(1, "number", TREE_UNSIGNED, TREE_FIELD(struct listener_row, number), .min = 1,
              .max = UINT32_MAX, .description = "Its place in the order of opening."),
    TREE_NODE(2, "service", TREE_TEXT, TREE_FIELD(struct listener_row, service),
              .description =
                  "What is served, as the configuration names it: control, hemp, snmp, "
                  "http, https, traf, echo, sink, stamp, twamp, echo reflect or snmp osi relay."),
    TREE_NODE(3, "address", TREE_TEXT, TREE_FIELD(struct listener_row, address),
              .description = "An address and port, the path of a socket, or the name of a device."),
    NULL,
};

static struct tree_node table = {
    .number = 25,
    .name = "listeners",
    .type = TREE_TABLE,
    .description = "Where the agent listens. Only a restart changes it.",
    .rows = rows_of,
    .children =
        TREE_CHILDREN(TREE_NODE(1, "listener", TREE_ENTRY, .index = TREE_NUMBERS(1),
                                .children = columns, .description = "One service at one address.")),
};

void listeners_note(const struct module_host *host, const char *service, const char *place)
{
    struct tree_rows *rows = module_instance(host, &listeners_module);
    struct listener_row *row = alloc_zero(1, sizeof *row);
    row->number = (uint32_t)tree_rows_count(rows) + 1;
    text_copy(row->service, sizeof row->service, service);
    text_copy(row->address, sizeof row->address, place);
    tree_rows_insert(rows, row);
}

static void *open_listeners(const struct module_host *host UNUSED, void *config UNUSED,
                            struct error *error UNUSED)
{
    struct tree_rows *rows = alloc_zero(1, sizeof *rows);
    *rows = TREE_ROWS(struct listener_row, link, key_of);
    return rows;
}

static void close_listeners(void *rows)
{
    for (void *row; (row = tree_rows_first(rows));) {
        tree_rows_remove(rows, row);
        free(row);
    }
    free(rows);
}

const struct module listeners_module = {
    .name = "listeners",
    .system_objects = (struct tree_node *const[]){&table, NULL},
    .open = open_listeners,
    .close = close_listeners,
};
