#include "tree/event.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/text.h"
#include "tree/rows.h"

struct tree_label tree_event_labels[EVENT_CODES + 1];

void tree_event_declare(const struct tree_event_type *type)
{
    struct tree_label *place = tree_event_labels;
    while (place->name)
        place++;
    for (; place > tree_event_labels && place[-1].number > type->code; place--)
        *place = place[-1];
    *place = (struct tree_label){type->code, type->name};
}

bool tree_event_carries(const struct tree_event_type *type, const struct tree_node *leaf)
{
    for (const uint32_t *number = type->leaves; type->subject == leaf->parent && *number; number++)
        if (*number == leaf->number)
            return true;
    return false;
}

void tree_subscribe(struct tree *tree, tree_event_fn *function, void *context)
{
    assert(tree->subscriber_count < TREE_SUBSCRIBERS_MAX);
    tree->subscribers[tree->subscriber_count].function = function;
    tree->subscribers[tree->subscriber_count++].context = context;
}

void tree_raise(struct tree *tree, const struct tree_event_type *type, void *row,
                const char *format, ...)
{
    char raw[TREE_OCTETS_MAX + 1];
    char text[TREE_OCTETS_MAX + 1];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);

    struct tree_event event = {
        .type = type,
        .id = tree->next_event_id++,
        .time_ms = clock_wall() / MILLISECOND,
        .text = text_escape_ascii(text, sizeof text, raw),
        .row = tree_table_visit(type->subject, row),
    };
    tree->generation++;
    for (size_t i = 0; i < tree->subscriber_count; i++)
        tree->subscribers[i].function(&event, tree->subscribers[i].context);
}
