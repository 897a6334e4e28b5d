/* Any octets as a query on a small tree. The reply must be sound BER, and the same however often
 * the query pauses. A query that is refused, for a datagram too, must have changed nothing. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "hemp/codec/message.h"
#include "hemp/query/processor.h"
#include "tests/fuzz/fuzz.h"
#include "tree/txn.h"

#define OUTPUT_MAX (128 * KIB)
#define DATAGRAM_ROOM 8192

struct row {
    struct tree_link link;
    uint32_t id;
    int32_t number;
    char text[41];
};

static struct world {
    struct tree_rows rows;
    struct row space[24];
    uint32_t created;
    struct row settings;
} world;

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct row *)row)->id);
}

static struct tree_rows *rows_of(void *context UNUSED)
{
    return &world.rows;
}

static bool prepare(void *context UNUSED, struct tree_txn *txn UNUSED, struct tree_edit *edit,
                    struct tree_refusal *refusal)
{
    if (edit->action != TREE_CREATE)
        return true;
    tree_key_add_number(&edit->key, world.created);
    return world.created < COUNT_OF(world.space) || tree_refuse(refusal, TREE_LIMIT, 0, "full");
}

static struct row *add_row(void)
{
    struct row *row = &world.space[world.created];
    row->id = world.created++;
    tree_rows_insert(&world.rows, row);
    return row;
}

static void commit(void *context UNUSED, struct tree_txn *txn UNUSED, struct tree_edit *edit)
{
    struct row *row = edit->action == TREE_CREATE ? add_row() : edit->row;
    const struct tree_value *number = tree_edit_value(edit, 2);
    const struct tree_value *text = tree_edit_value(edit, 40);
    row = row ? row : &world.settings;
    if (number)
        row->number = (int32_t)number->number;
    if (text)
        memcpy(row->text, text->text, text->length + 1);
    if (edit->action == TREE_DELETE)
        tree_rows_remove(&world.rows, row);
}

static const struct tree_writer writer = {prepare, commit, .creates = true, .deletes = true};

#define CHILDREN(...) .children = ((struct tree_node *[]){__VA_ARGS__, NULL})
#define NUMBER                                                                                     \
    TREE_NODE(2, "number", TREE_INTEGER, TREE_FIELD(struct row, number), .flags = TREE_WRITABLE)
#define TEXT                                                                                       \
    TREE_NODE(40, "text", TREE_TEXT, TREE_FIELD(struct row, text), .max = 40,                      \
              .flags = TREE_WRITABLE)

static struct tree_node *columns[] = {
    TREE_NODE(1, "id", TREE_UNSIGNED, TREE_FIELD(struct row, id)),
    NUMBER,
    TREE_NODE(3, "status", TREE_ROW_STATUS, .flags = TREE_WRITABLE),
    TEXT,
    NULL,
};
static struct tree_node entry = {1, "row", TREE_ENTRY, .children = columns,
                                 .index = (const uint32_t[]){1, 0}};
static struct tree_node table = {
    1, "rows", TREE_TABLE, CHILDREN(&entry), .rows = rows_of, .writer = &writer};
static struct tree_node dictionary = {1, "top", TREE_DICT, CHILDREN(&table, NUMBER, TEXT),
                                      .writer = &writer};
static struct tree_node root = {0, "root", TREE_DICT, CHILDREN(&dictionary)};

static enum query_result run(const uint8_t *data, size_t size, size_t work, size_t room,
                             struct ber_writer *out)
{
    struct tree tree = {.root = &root};
    struct query query;
    struct wire_error failure;
    enum query_result result;
    world = (struct world){.rows = TREE_ROWS(struct row, link, key_of)};
    while (world.created < 4)
        add_row();
    query_begin(&query, &(struct query_options){&tree, "fuzz", true, .room = room}, data,
                &(struct ber_item){.content = data, .length = size});
    ber_open(out, MESSAGE_DATA_TAG);
    do
        result = query_run(&query, out, (struct query_budget){OUTPUT_MAX, work}, &failure);
    while (result == QUERY_PAUSED && out->length < OUTPUT_MAX);
    query_release(&query);
    message_end(out, NULL, 0);

    struct ber_reader reader = ber_reader_of(out->data, out->length);
    struct ber_item item;
    assert(ber_next(&reader, &item) && ber_check(&item, BER_DEPTH_MAX, &reader.fault));
    assert(result != QUERY_REFUSED || (tree.generation == 0 && (size_t)failure.offset <= size));
    return result;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct ber_writer whole = {0};
    struct ber_writer sliced = {0};
    struct ber_writer datagram = {0};
    tree_link(&root);
    tree_bind(&root, &world.settings);
    run(data, size, SIZE_MAX, 0, &whole);
    if (run(data, size, 1, 0, &sliced) == QUERY_DONE && sliced.length < OUTPUT_MAX)
        assert(whole.length == sliced.length && !memcmp(whole.data, sliced.data, whole.length));
    if (run(data, size, 3, DATAGRAM_ROOM, &datagram) == QUERY_DONE)
        assert(whole.length == datagram.length && !memcmp(whole.data, datagram.data, whole.length));
    ber_writer_release(&whole);
    ber_writer_release(&sliced);
    ber_writer_release(&datagram);
    return 0;
}
