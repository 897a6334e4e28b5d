#include "tree/store.h"

void tree_changes_add(json_t *changes, const char *section, const char *key, json_t *record)
{
    if (!json_object_get(changes, section))
        json_object_set_new(changes, section, json_object());
    json_object_set_new(json_object_get(changes, section), key, record ? record : json_null());
}

void tree_store_write(struct tree *tree, json_t *changes, tree_saved_fn *saved, void *context)
{
    static const struct error no_store = {
        "the agent has nowhere to save this; add \"state DIR\" to its configuration"};
    if (tree->store) {
        tree->store->write(tree->store->context, changes, saved, context);
        return;
    }
    json_decref(changes);
    saved(context, &no_store);
}

void tree_store_put(struct tree *tree, const char *section, const char *key, json_t *record,
                    tree_saved_fn *saved, void *context)
{
    json_t *changes = json_object();
    tree_changes_add(changes, section, key, record);
    tree_store_write(tree, changes, saved, context);
}

bool tree_store_each(struct tree *tree, const char *section, tree_record_fn *function,
                     void *context, struct error *error)
{
    return !tree->store ||
           tree->store->each(tree->store->context, section, function, context, error);
}
