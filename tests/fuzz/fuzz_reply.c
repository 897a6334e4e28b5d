/* All that a manager reads from the network. The input is taken as a reply with id 7, held in
 * memory and arriving in pieces, and then as an event. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/bytes.h"
#include "hemp/client/inbox.h"
#include "hemp/client/item.h"
#include "hemp/client/reply.h"
#include "tests/fuzz/fuzz.h"

#define REQUEST_ID 7
#define PIECE_SIZE 3

static void read_all(const struct hemp_item *item)
{
    const char *text = hemp_item_text(item, NULL);
    assert(!strchr(hemp_item_name(item), '\033') && !(text && strchr(text, '\033')));
    for (item = hemp_item_first(item); item; item = hemp_item_next(item))
        read_all(item);
}

static bool visit(enum hemp_step step UNUSED, const struct hemp_item *item, void *context UNUSED)
{
    read_all(item);
    return true;
}

static ssize_t trickle(uint8_t *data, size_t size, void *context, struct hemp_error *error UNUSED)
{
    struct reader *input = context;
    size = size < PIECE_SIZE ? size : PIECE_SIZE;
    size = size < reader_left(input) ? size : reader_left(input);
    memcpy(data, reader_take(input, size), size);
    return (ssize_t)size;
}

static enum reply_result read_reply(struct source source, struct objects objects)
{
    struct catalog catalog = {0};
    struct hemp_error error;
    objects.catalog = &catalog;
    enum reply_result result = reply_read(&source, REQUEST_ID, NULL, &objects, &error);
    if (objects.root)
        read_all(objects.root);
    item_free(objects.root);
    catalog_release(&catalog);
    source_release(&source);
    return result;
}

static void read_event(const uint8_t *data, size_t size)
{
    struct inbox *inbox = inbox_new(NULL);
    struct address from = {.v4.sin_family = AF_INET};
    struct hemp_error error;
    uint8_t *copy = memcpy(alloc_zero(size, 1), data, size);
    const struct hemp_event *event = inbox_take(inbox, copy, size, &from, 0, &error);
    if (event)
        read_all(event->objects);
    free(copy);
    inbox_free(inbox);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reader input = reader_of(data, size);
    enum reply_result held =
        read_reply(source_of(data, size), (struct objects){.root = item_new_root()});
    enum reply_result streamed = read_reply((struct source){.fill = trickle, .context = &input},
                                            (struct objects){.visit = visit});
    assert(held == streamed);
    read_event(data, size);
    return 0;
}
