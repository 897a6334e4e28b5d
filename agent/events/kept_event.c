#include "agent/events/kept_event.h"

#include <string.h>

#include "base/clock.h"
#include "hemp/codec/ber.h"

#define FIRST_OBJECTS_COLUMN 7

struct kept_event *kept_event_copy(const struct kept_event *event)
{
    size_t text_size = strlen(event->text) + 1;
    struct kept_event *copy =
        alloc_resize(NULL, 1, sizeof *copy + text_size + event->objects_length);
    uint8_t *objects = (uint8_t *)(copy + 1) + text_size;
    *copy = *event;
    copy->text = memcpy(copy + 1, event->text, text_size);
    copy->objects = objects;
    if (event->objects_length)
        memcpy(objects, event->objects, event->objects_length);
    return copy;
}

uint32_t kept_event_job(const struct kept_event *event)
{
    static const uint32_t path[] = {3, 2, 1, 1}; /* traf.jobs.job.id, which comes first */
    struct ber_item item = {.content = event->objects, .length = event->objects_length};
    int64_t id;
    for (size_t i = 0; i < COUNT_OF(path); i++) {
        size_t size = item.length;
        const uint8_t *data = item.content;
        if (!size || ber_header(data, size, &item, &(struct ber_fault){0}) != BER_OK ||
            ber_number(item.tag) != path[i] || item.length > size - (size_t)(item.content - data))
            return 0;
    }
    return ber_integer(&item, &id) ? (uint32_t)id : 0;
}

static bool get_time(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_value_time_ms(value, *(const int64_t *)((const char *)row + leaf->offset));
}

static bool get_text(const void *row, const struct tree_node *leaf UNUSED, struct tree_value *value)
{
    return tree_value_text(value, ((const struct kept_event *)row)->text);
}

static bool get_objects(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const struct kept_event *event = row;
    size_t from = (size_t)(leaf->number - FIRST_OBJECTS_COLUMN) * TREE_OCTETS_MAX;
    int64_t left = (int64_t)event->objects_length - (int64_t)from;
    return left > 0 &&
           tree_value_octets(value, event->objects + from, (size_t)min_of(left, TREE_OCTETS_MAX));
}

static struct tree_node *columns[] = {
    TREE_NODE(1, "serial", TREE_UNSIGNED, TREE_FIELD(struct kept_event, serial), .min = 1,
              .max = UINT32_MAX, .description = "The event's place in the log."),
    TREE_NODE(2, "startTime", TREE_TEXT, TREE_FIELD(struct kept_event, start_time_ms),
              .get = get_time, .description = "When the agent that raised it had started, in UTC."),
    TREE_NODE(3, "id", TREE_UNSIGNED, TREE_FIELD(struct kept_event, id),
              .description = "Its number since that start, from 0."),
    TREE_NODE(4, "code", TREE_ENUM, TREE_FIELD(struct kept_event, code),
              .labels = tree_event_labels, .description = "The kind of event."),
    TREE_NODE(5, "time", TREE_TEXT, TREE_FIELD(struct kept_event, time_ms), .get = get_time,
              .description = "When it happened, in UTC, as in 2026-01-02T03:04:05.678Z."),
    TREE_NODE(6, "text", TREE_TEXT, .get = get_text, .description = "The event in words."),
    TREE_NODE(FIRST_OBJECTS_COLUMN, "objects", TREE_OCTETS, .get = get_objects,
              .description = "The objects that it concerns, encoded as in a HEMP event: the first "
                             "255 octets."),
    TREE_NODE(8, "objects2", TREE_OCTETS, .get = get_objects,
              .description = "The next 255 octets of the objects, if there are more."),
    TREE_NODE(9, "objects3", TREE_OCTETS, .get = get_objects,
              .description = "The rest of the objects, if there are more still."),
    NULL,
};

struct tree_node kept_event_entry = {
    .number = 1,
    .name = "kept",
    .type = TREE_ENTRY,
    .description = "One event.",
    .index = TREE_NUMBERS(1),
    .children = columns,
};
