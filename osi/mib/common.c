#include <inttypes.h>

#include "base/clock.h"
#include "osi/mib/mib.h"

bool mib_seconds_since(struct tree_value *value, int64_t instant)
{
    return tree_value_number(value, (clock_now() - instant) / SECOND);
}

struct interface *mib_interface(const struct osi_mib *mib, int64_t index, uint32_t column,
                                struct tree_refusal *refusal)
{
    struct interface *interface = entity_interface_at(mib->entity, (unsigned)index);
    if (interface && interface->enabled)
        return interface;
    (void)tree_refuse(refusal, TREE_INCONSISTENT, column,
                      "CLNP does not run on an interface with index %" PRId64
                      "; name the interface in an \"osi address\" line",
                      index);
    return NULL;
}

bool mib_key_is_free(const struct tree_txn *txn, const struct tree_edit *edit, uint32_t column,
                     struct tree_refusal *refusal)
{
    for (const struct tree_edit *other = txn->first; other != edit; other = other->next)
        if (other->target == edit->target && tree_key_compare(&other->key, &edit->key) == 0)
            return tree_refuse(refusal, TREE_INCONSISTENT, column,
                               "one request names the same entry of %s twice", edit->target->name);
    return true;
}

bool mib_keeps_index(const struct tree_edit *edit, struct tree_refusal *refusal)
{
    for (size_t i = 0; edit->row && i < edit->count; i++) {
        const struct tree_node *leaf = edit->settings[i].leaf;
        struct tree_value now;
        if (tree_is_index(leaf) && tree_read(leaf, edit->row, &now) &&
            !tree_value_equal(leaf->type, &now, &edit->settings[i].value))
            return tree_refuse(refusal, TREE_INCONSISTENT, leaf->number,
                               "%s names the entry; invalidate it and add another", leaf->name);
    }
    return true;
}

struct interface *mib_saved_interface(const struct osi_mib *mib, const char *name,
                                      struct error *error)
{
    if (*name && strlen(name) < IF_NAMESIZE)
        return osi_stack_interface(mib->stack, name);
    error_write(error, "\"%s\" cannot name an interface", name);
    return NULL;
}
