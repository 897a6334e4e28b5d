#include "hemp/client/objects.h"

#include "hemp/client/failure.h"
#include "hemp/client/item.h"
#include "hemp/client/schema.h"

struct walk {
    struct objects *objects;
    struct source *source;
    struct hemp_error *error;
};

/* A constructed item whose contents are being read. */
struct level {
    const struct tree_node *node; /* NULL where it is unknown */
    struct hemp_item *keeper;     /* takes the contents; NULL where they are handed over */
    size_t depth;
    bool indefinite;
    uint64_t end;
};

static bool read_contents(struct walk *walk, const struct level *level);

static bool hand_over(struct objects *objects, enum hemp_step step, const struct hemp_item *item)
{
    objects->stopped = objects->visit && !objects->visit(step, item, objects->context);
    return !objects->stopped;
}

/* Takes over a finished item. */
static bool deliver(struct walk *walk, const struct level *level, struct hemp_item *item)
{
    struct objects *objects = walk->objects;
    if (level->keeper) {
        item_append(level->keeper, item);
        objects->held += sizeof *item + item->length;
        return objects->held <= OBJECTS_HELD_MAX ||
               failure_set(walk->error, HEMP_UNREACHABLE, "the reply is too large to hold");
    }
    bool wanted = hand_over(objects, HEMP_WHOLE, item);
    item_free(item);
    objects->held = 0;
    return wanted;
}

static const struct tree_node *find_node(struct walk *walk, const struct level *level, uint32_t tag)
{
    return level->node ? catalog_child(walk->objects->catalog, level->node, ber_number(tag)) : NULL;
}

static bool read_container(struct walk *walk, const struct level *outer,
                           const struct ber_item *header)
{
    if (outer->depth == OBJECTS_DEPTH_MAX)
        return source_malformed(ber_too_deep, walk->error);
    source_enter(walk->source, header);
    struct hemp_item *item = item_new(find_node(walk, outer, header->tag), header);
    struct level level = {
        .node = item->node,
        .keeper = outer->keeper || item->kind == HEMP_ROW ? item : NULL,
        .depth = outer->depth + 1,
        .indefinite = header->indefinite,
        .end = source_position(walk->source) + header->length,
    };
    bool read =
        (level.keeper || hand_over(walk->objects, HEMP_ENTER, item)) && read_contents(walk, &level);
    if (read && level.keeper)
        return deliver(walk, outer, item);
    read = read && hand_over(walk->objects, HEMP_LEAVE, item);
    item_free(item);
    return read;
}

static bool read_attributes(struct walk *walk, const struct level *level,
                            const struct ber_item *item)
{
    struct attributes attributes;
    if (!attributes_read(item, &attributes))
        return source_malformed("attributes lack a tag", walk->error);
    if (level->node)
        catalog_add(walk->objects->catalog, level->node, &attributes);
    return deliver(walk, level, item_new_attributes(&attributes));
}

/* Copies of an error close each open object. The first is enough. */
static bool read_error(struct walk *walk, const struct ber_item *item)
{
    struct objects *objects = walk->objects;
    objects->refused = objects->refused || wire_read_error(item, &objects->refusal);
    return objects->refused || source_malformed("an error is malformed", walk->error);
}

static bool read_item(struct walk *walk, const struct level *level, const struct ber_item *header)
{
    struct ber_item item;
    if (ber_is_context(header->tag) && (header->tag & BER_CONSTRUCTED))
        return read_container(walk, level, header);
    if (!source_take(walk->source, OBJECTS_ITEM_MAX, &item, walk->error))
        return false;
    if (ber_is_context(item.tag))
        return deliver(walk, level, item_new(find_node(walk, level, item.tag), &item));
    if (item.tag == WIRE_ATTRIBUTES)
        return read_attributes(walk, level, &item);
    if (item.tag == WIRE_ERROR)
        return read_error(walk, &item);
    return source_malformed("an item is no object", walk->error);
}

static bool read_contents(struct walk *walk, const struct level *level)
{
    while (level->indefinite || source_position(walk->source) < level->end) {
        struct ber_item header;
        if (!source_peek(walk->source, &header, walk->error))
            return false;
        if (header.tag == BER_END && level->indefinite) {
            source_enter(walk->source, &header);
            return true;
        }
        if (!read_item(walk, level, &header))
            return false;
    }
    return source_position(walk->source) == level->end ||
           source_malformed("an item runs past the one that holds it", walk->error);
}

bool objects_read(struct objects *objects, struct source *source, const struct ber_item *data,
                  struct hemp_error *error)
{
    struct walk walk = {objects, source, error};
    struct level level = {
        .node = schema_root,
        .keeper = objects->root,
        .indefinite = data->indefinite,
        .end = source_position(source) + data->length,
    };
    return read_contents(&walk, &level);
}
