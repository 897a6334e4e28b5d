/* osi.interfaces: the names behind the indexes of CLNS-MIB, and what each interface can do. */
#include "osi/mib/mib.h"

enum state {
    UP = 1,
    DOWN,
    ABSENT,
    DEAF,
    UNUSED_BY_CLNP,
};

static enum state state_of(const struct interface *interface)
{
    if (!interface->enabled)
        return UNUSED_BY_CLNP;
    if (!interface->link.index)
        return ABSENT;
    if (!interface->link.up)
        return DOWN;
    return interface->link.master[0] ? DEAF : UP;
}

static bool get_state(const void *row, const struct tree_node *leaf UNUSED,
                      struct tree_value *value)
{
    return tree_value_number(value, state_of(row));
}

static bool get_master(const void *row, const struct tree_node *leaf UNUSED,
                       struct tree_value *value)
{
    const char *master = ((const struct interface *)row)->link.master;
    return *master && tree_value_text(value, master);
}

static struct tree_rows *rows(void *mib)
{
    return &((struct osi_mib *)mib)->entity->interface_rows;
}

static struct tree_node *columns[] = {
    TREE_NODE(1, "name", TREE_TEXT, TREE_FIELD(struct interface, name), .min = 1,
              .max = IF_NAMESIZE - 1, .description = "The name that the kernel gives it."),
    TREE_NODE(2, "ifIndex", TREE_INTEGER, TREE_FIELD(struct interface, link.index),
              .description = "Its index in CLNS-MIB and IF-MIB, or 0 while it does not exist."),
    TREE_NODE(3, "state", TREE_ENUM, .get = get_state,
              .labels = TREE_LABELS({UP, "up"}, {DOWN, "down"}, {ABSENT, "absent"}, {DEAF, "deaf"},
                                    {UNUSED_BY_CLNP, "unused"}),
              .description = "Whether it carries CLNP. It is deaf while it is the port of a bridge "
                             "or a bond, and unused where CLNP does not run on it."),
    TREE_NODE(4, "master", TREE_TEXT, .get = get_master,
              .description = "The bridge or bond that takes its incoming frames."),
    NULL,
};

struct tree_node interfaces_node = {
    .number = 5,
    .name = "interfaces",
    .type = TREE_TABLE,
    .children = TREE_CHILDREN(TREE_NODE(1, "interface", TREE_ENTRY, .children = columns,
                                        .index = TREE_NUMBERS(1), .description = "One interface.")),
    .rows = rows,
    .description = "The interfaces that an OSI address or route has named since the agent started.",
};
