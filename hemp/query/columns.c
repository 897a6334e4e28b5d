#include "hemp/query/columns.h"

#include "hemp/codec/attributes.h"

void columns_select(struct columns *columns, const struct tree_node *entry,
                    const struct ber_item *template)
{
    size_t count = 0;
    if (template_selects(template)) {
        struct ber_reader reader = ber_inside(template);
        for (struct ber_item item; ber_next(&reader, &item); count++) {
            columns->items[count].number = ber_number(item.tag);
            columns->items[count].leaf = program_child(entry, ber_number(item.tag));
        }
    } else {
        for (struct tree_node *const *leaf = entry->children; *leaf; leaf++) {
            columns->items[count].number = (*leaf)->number;
            columns->items[count].leaf = *leaf;
            count += (*leaf)->type != TREE_ROW_STATUS;
        }
    }
    columns->count = count;
}

void columns_put_leaf(struct ber_writer *out, const struct tree_node *leaf, const void *row)
{
    struct tree_value value;
    wire_put_value(out, leaf->number, leaf->type, tree_read(leaf, row, &value) ? &value : NULL);
}

void columns_put_row(const struct columns *columns, const void *row, struct ber_writer *out)
{
    ber_open(out, BER_CONTEXT | ENTRY_NUMBER);
    for (size_t i = 0; i < columns->count; i++) {
        if (columns->items[i].leaf)
            columns_put_leaf(out, columns->items[i].leaf, row);
        else
            ber_put(out, BER_CONTEXT | columns->items[i].number, NULL, 0);
    }
    ber_close(out);
}

void columns_put_attributes(const struct columns *columns, struct ber_writer *out, size_t *spare)
{
    ber_open(out, BER_CONTEXT | ENTRY_NUMBER);
    for (size_t i = 0; i < columns->count; i++)
        attributes_put_within(out, columns->items[i].number, columns->items[i].leaf, spare);
    ber_close(out);
}

void columns_put_subject(struct ber_writer *out, const struct tree_event *event)
{
    const struct tree_node *holder = event->type->subject;
    if (holder->type == TREE_TABLE && !event->row)
        return;
    if (holder->type == TREE_TABLE)
        holder = tree_entry(holder);
    const struct tree_node *path[TREE_DEPTH_MAX];
    size_t depth = tree_path(holder, path);
    for (size_t i = 0; i < depth; i++)
        ber_open(out, BER_CONTEXT | path[i]->number);
    for (const uint32_t *number = event->type->leaves; *number; number++)
        columns_put_leaf(out, tree_child(holder, *number), event->row);
}
