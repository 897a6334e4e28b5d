/* The two address translation tables, which are two orders of the neighbour cache. What a manager
 * sets in either becomes a static entry. */
#include <stdlib.h>

#include "base/clock.h"
#include "osi/discovery.h"
#include "osi/mib/mib.h"
#include "tree/store.h"

#define SECTION "osiNeighbors"
#define MANAGER_NEIGHBORS_MAX 4096
#define NO_HOLD_TIME (-1)

/* Columns 2 and 3 are the two addresses, in a different order in each table. */
enum {
    IF_INDEX = 1,
    TYPE = 4,
    AGE = 5,
    HOLD_TIME = 6
};
enum {
    TYPE_OTHER = 1,
    TYPE_INVALID = 2,
    TYPE_DYNAMIC = 3,
    TYPE_STATIC = 4
};

struct plan {
    struct interface *interface;
    struct nsap old_address; /* of the entry that goes; empty for none */
    struct nsap address;     /* of the entry that comes; empty for none */
    struct mac mac;
    int64_t age;
};

static bool get_column(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const struct neighbor *neighbor = row;
    bool dynamic = neighbor->source == OSI_SOURCE_ESIS;
    if (leaf->number == TYPE)
        return tree_value_number(value, dynamic ? TYPE_DYNAMIC : TYPE_STATIC);
    if (leaf->number == AGE)
        return mib_seconds_since(value, neighbor->updated_at);
    int64_t left = (neighbor->expires_at - clock_now() + SECOND - 1) / SECOND;
    return tree_value_number(value, !dynamic ? NO_HOLD_TIME : left > 0 ? left : 0);
}

static bool plan_setting(const struct osi_mib *mib, const struct tree_setting *setting,
                         struct plan *plan, struct tree_refusal *refusal)
{
    const struct tree_value *value = &setting->value;
    uint32_t column = setting->leaf->number;
    if (setting->leaf->type == TREE_NSAP)
        return nsap_set(&plan->address, value->octets, value->length);
    if (setting->leaf->type == TREE_MAC) {
        memcpy(&plan->mac, value->octets, MAC_SIZE);
        return mac_is_unicast(&plan->mac) || tree_refuse(refusal, TREE_WRONG_VALUE, column,
                                                         "that is not one system's MAC address");
    }
    if (column == IF_INDEX)
        return (plan->interface = mib_interface(mib, value->number, column, refusal)) != NULL;
    if (column == AGE)
        plan->age = value->number;
    else if (value->number != (column == TYPE ? TYPE_STATIC : NO_HOLD_TIME))
        return tree_refuse(refusal, TREE_WRONG_VALUE, column,
                           "a manager's entry is static, with a hold time of -1");
    return true;
}

static bool plan_entry(const struct osi_mib *mib, const struct tree_txn *txn,
                       struct tree_edit *edit, struct plan *plan, struct tree_refusal *refusal)
{
    for (size_t i = 0; i < edit->count; i++)
        if (!plan_setting(mib, &edit->settings[i], plan, refusal))
            return false;
    if (!plan->interface || !plan->address.length || !mac_is_unicast(&plan->mac))
        return tree_refuse(refusal, TREE_INCONSISTENT, 0,
                           "a new entry needs an interface, an NSAP and a MAC address");
    const struct neighbors *neighbors = &mib->entity->neighbors;
    const struct neighbor *other = neighbors_find(neighbors, plan->interface, &plan->address);
    char text[NSAP_TEXT_SIZE];
    if (other && other != edit->row && other->source == OSI_SOURCE_MANAGER)
        return tree_refuse(refusal, TREE_INCONSISTENT, 0,
                           "a manager has already set an entry for %s; change or delete that one",
                           nsap_format(&other->address, text));
    const struct neighbor *old = edit->row;
    if ((!old || old->source != OSI_SOURCE_MANAGER) &&
        neighbors->counts[OSI_SOURCE_MANAGER] + mib->planned_neighbors >= MANAGER_NEIGHBORS_MAX)
        return tree_refuse(refusal, TREE_LIMIT, 0, "managers may set at most %d neighbours",
                           MANAGER_NEIGHBORS_MAX);
    if (old)
        return true;
    struct neighbor model = {
        .listed_index = plan->interface->link.index, .address = plan->address, .mac = plan->mac};
    tree_rows_key(tree_table_rows(edit->target), &model, &edit->key);
    return mib_key_is_free(txn, edit, 0, refusal);
}

/* With a NULL record, forgets the entry. */
static void save(struct tree_txn *txn, const struct interface *interface,
                 const struct nsap *address, json_t *record)
{
    struct nsap title = title_of(address);
    char text[NSAP_TEXT_SIZE];
    char key[NSAP_TEXT_SIZE + IF_NAMESIZE];
    snprintf(key, sizeof key, "%s %s", nsap_format(&title, text), interface->name);
    tree_txn_save(txn, SECTION, key, record);
}

static void save_plan(struct tree_txn *txn, const struct neighbor *old, const struct plan *plan)
{
    char address[NSAP_TEXT_SIZE];
    char mac[MAC_TEXT_SIZE];
    if (old && old->source == OSI_SOURCE_MANAGER)
        save(txn, old->interface, &old->address, NULL);
    if (plan->address.length)
        save(txn, plan->interface, &plan->address,
             json_pack("{ss ss ss}", "interface", plan->interface->name, "address",
                       nsap_format(&plan->address, address), "mac", mac_format(&plan->mac, mac)));
}

static bool prepare(void *context, struct tree_txn *txn, struct tree_edit *edit,
                    struct tree_refusal *refusal)
{
    struct osi_mib *mib = context;
    const struct neighbor *old = edit->row;
    const struct tree_value *type = tree_edit_value(edit, TYPE);
    bool removes = edit->action == TREE_DELETE || (type && type->number == TYPE_INVALID);
    if (!old && removes)
        return tree_refuse(refusal, TREE_NO_ROW, TYPE, "there is no such entry to invalidate");
    struct plan plan = {0};
    if (old)
        plan = (struct plan){old->interface, old->address, old->address, old->mac, 0};
    if (removes)
        plan.address.length = 0;
    else if (!mib_keeps_index(edit, refusal) || !plan_entry(mib, txn, edit, &plan, refusal))
        return false;
    if (txn->tree->store)
        save_plan(txn, old, &plan);
    mib->planned_neighbors++;
    edit->plan = memcpy(alloc_zero(1, sizeof plan), &plan, sizeof plan);
    return true;
}

static void abandon(void *context, struct tree_edit *edit)
{
    ((struct osi_mib *)context)->planned_neighbors--;
    free(edit->plan);
}

static void forget(struct entity *entity, const struct interface *interface,
                   const struct nsap *address)
{
    struct neighbor *neighbor = neighbors_find(&entity->neighbors, interface, address);
    if (neighbor)
        discovery_forget(entity, neighbor);
}

static void apply(struct entity *entity, const struct plan *plan)
{
    if (!nsap_equal(&plan->old_address, &plan->address)) {
        forget(entity, plan->interface, &plan->old_address);
        forget(entity, plan->interface, &plan->address);
    }
    if (plan->address.length)
        neighbors_put(&entity->neighbors, OSI_SOURCE_MANAGER, plan->interface, &plan->address,
                      &plan->mac, clock_now() - plan->age * SECOND);
}

static void commit(void *context, struct tree_txn *txn UNUSED, struct tree_edit *edit)
{
    struct osi_mib *mib = context;
    apply(mib->entity, edit->plan);
    abandon(mib, edit);
    osi_stack_settle(mib->stack);
}

static bool restore(const char *key, json_t *record, void *context, struct error *error)
{
    struct osi_mib *mib = context;
    const char *name;
    const char *address;
    const char *mac;
    struct plan plan = {0};
    json_error_t why;
    if (json_unpack_ex(record, &why, 0, "{ss ss ss}", "interface", &name, "address", &address,
                       "mac", &mac) != 0)
        return error_set(error, "the saved neighbour %s: %s", key, why.text);
    plan.interface = mib_saved_interface(mib, name, error);
    if (!plan.interface || !nsap_parse(address, &plan.address, error) ||
        !mac_parse(mac, &plan.mac, error))
        return error_prefix(error, "the saved neighbour %s", key);
    apply(mib->entity, &plan);
    return true;
}

bool translation_restore(struct osi_mib *mib, struct error *error)
{
    return tree_store_each(mib->tree, SECTION, restore, mib, error);
}

static struct tree_rows *rows_by_address(void *mib)
{
    return &((struct osi_mib *)mib)->entity->neighbors.by_address;
}

static struct tree_rows *rows_by_mac(void *mib)
{
    return &((struct osi_mib *)mib)->entity->neighbors.by_mac;
}

static const struct tree_writer writer = {
    .prepare = prepare, .commit = commit, .abandon = abandon, .creates = true, .deletes = true};

static const struct tree_label types[] = {
    {TYPE_OTHER, "other"},
    {TYPE_INVALID, "invalid"},
    {TYPE_DYNAMIC, "dynamic"},
    {TYPE_STATIC, "static"},
    {0, NULL},
};

#define COLUMN(number, name, type, ...)                                                            \
    TREE_NODE(number, name, type, .flags = TREE_WRITABLE, __VA_ARGS__)
#define INTERFACE_COLUMN(name)                                                                     \
    COLUMN(IF_INDEX, name, TREE_INTEGER, TREE_FIELD(struct neighbor, listed_index), .min = 1,      \
           .max = INT32_MAX, .description = "The ifIndex of the neighbour's link.")
#define NSAP_COLUMN(number, name)                                                                  \
    COLUMN(number, name, TREE_NSAP, TREE_FIELD(struct neighbor, address),                          \
           .description = "The neighbour's address. The entry holds for all its selectors.")
#define MAC_COLUMN(number, name)                                                                   \
    COLUMN(number, name, TREE_MAC, TREE_FIELD(struct neighbor, mac), .min = MAC_SIZE,              \
           .max = MAC_SIZE, .description = "The neighbour's MAC address.")
#define STATE_COLUMNS(table)                                                                       \
    COLUMN(TYPE, table "Type", TREE_ENUM, .labels = types, .get = get_column,                      \
           .description = "Whether ES-IS taught the entry (dynamic), or the configuration file "   \
                          "or a manager gave it (static). Setting it to invalid removes it."),     \
        COLUMN(AGE, table "Age", TREE_INTEGER, .get = get_column, .max = INT32_MAX,                \
               .units = "seconds", .description = "The time since it was last heard or set."),     \
        COLUMN(HOLD_TIME, table "HoldTime", TREE_INTEGER, .get = get_column, .units = "seconds",   \
               .description = "The time left until it is forgotten; -1 for a static entry.")

static struct tree_node *net_to_media_columns[] = {
    INTERFACE_COLUMN("clnpNetToMediaIfIndex"),
    MAC_COLUMN(2, "clnpNetToMediaPhysAddress"),
    NSAP_COLUMN(3, "clnpNetToMediaNetAddress"),
    STATE_COLUMNS("clnpNetToMedia"),
    NULL,
};

static struct tree_node *media_to_net_columns[] = {
    INTERFACE_COLUMN("clnpMediaToNetIfIndex"),
    NSAP_COLUMN(2, "clnpMediaToNetAddress"),
    MAC_COLUMN(3, "clnpMediaToNetPhysAddress"),
    STATE_COLUMNS("clnpMediaToNet"),
    NULL,
};

static const uint32_t index_columns[] = {IF_INDEX, 3, 0};

static struct tree_node *net_to_media_entry[] = {
    TREE_NODE(1, "clnpNetToMediaEntry", TREE_ENTRY, .children = net_to_media_columns,
              .index = index_columns, .description = "One neighbour on one link."),
    NULL,
};

static struct tree_node *media_to_net_entry[] = {
    TREE_NODE(1, "clnpMediaToNetEntry", TREE_ENTRY, .children = media_to_net_columns,
              .index = index_columns, .description = "One MAC address on one link."),
    NULL,
};

struct tree_node net_to_media_node = {
    .number = 23,
    .name = "clnpNetToMediaTable",
    .type = TREE_TABLE,
    .flags = TREE_SET_CREATES,
    .children = net_to_media_entry,
    .rows = rows_by_address,
    .writer = &writer,
    .description = "The neighbours, by their OSI address.",
};

struct tree_node media_to_net_node = {
    .number = 24,
    .name = "clnpMediaToNetTable",
    .type = TREE_TABLE,
    .flags = TREE_SET_CREATES,
    .children = media_to_net_entry,
    .rows = rows_by_mac,
    .writer = &writer,
    .description = "The neighbours, by their MAC address. Where several titles share one, the "
                   "table shows one of them.",
};
