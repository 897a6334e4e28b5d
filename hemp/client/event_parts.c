#include "hemp/client/event_parts.h"

#include <stdio.h>

#include "base/clock.h"
#include "hemp/client/item.h"
#include "hemp/client/objects.h"
#include "hemp/client/schema.h"

bool event_parts_read(struct event_parts *parts, struct hemp_event *event, int code,
                      const uint8_t *objects, size_t length, struct hemp_error *error)
{
    const char *name =
        code == HEMP_EVENT_HEARTBEAT ? "heartbeat" : tree_label_name(schema_events, code);
    event_parts_release(parts); /* one sender must not name another's objects */
    snprintf(parts->name, sizeof parts->name, "code%d", code);
    event->code = code;
    event->name = name ? name : parts->name;
    event->objects = parts->objects = item_new_root();

    struct source source = source_of(objects, length);
    return objects_read(&(struct objects){.catalog = &parts->catalog, .root = parts->objects},
                        &source, &(struct ber_item){.length = length}, error);
}

void event_parts_release(struct event_parts *parts)
{
    item_free(parts->objects);
    catalog_release(&parts->catalog);
    *parts = (struct event_parts){0};
}

int64_t event_time_ms(const struct hemp_item *item, const char *path)
{
    const char *text = hemp_item_text(item, path);
    int64_t time_ms;
    return text && clock_parse_utc(text, &time_ms) ? time_ms : 0;
}
