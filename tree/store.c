#include "tree/store.h"

void tree_changes_add(json_t *changes, const char *section, const char *key, json_t *record)
{
    if (!json_object_get(changes, section))
        json_object_set_new(changes, section, json_object());
    json_object_set_new(json_object_get(changes, section), key, record ? record : json_null());
}

bool tree_store_write(struct tree *tree, json_t *changes, struct error *error)
{
    if (!tree->store)
        return error_set(error, "the agent has nowhere to save this; add \"state DIR\" to its "
                                "configuration");
    return tree->store->write(tree->store->context, changes, error);
}

bool tree_store_put(struct tree *tree, const char *section, const char *key, json_t *record,
                    struct error *error)
{
    json_t *changes = json_object();
    tree_changes_add(changes, section, key, record);
    bool saved = tree_store_write(tree, changes, error);
    json_decref(changes);
    return saved;
}

bool tree_store_each(struct tree *tree, const char *section, tree_record_fn *function,
                     void *context, struct error *error)
{
    return !tree->store ||
           tree->store->each(tree->store->context, section, function, context, error);
}
