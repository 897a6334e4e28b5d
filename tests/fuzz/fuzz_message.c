/* Any octets as a HEMP message, and as the inside of a sealed one. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "hemp/auth/request_auth.h"
#include "hemp/codec/attributes.h"
#include "tests/fuzz/fuzz.h"

static struct credentials credentials;

/* Reads each item as everything that a manager might take it for. */
static void read_items(struct ber_reader reader, size_t depth)
{
    static struct attributes attributes;
    for (struct ber_item item; ber_next(&reader, &item);) {
        struct wire_error failure;
        struct wire_event event;
        struct tree_value value;
        wire_read_error(&item, &failure);
        wire_read_event(&item, &event);
        wire_read_value(&item, TREE_OID, &value);
        wire_read_value(&item, TREE_TEXT, &value);
        if (attributes_read(&item, &attributes))
            tree_label_name(attributes.labels, 1);
        if ((item.tag & BER_CONSTRUCTED) && depth > 0)
            read_items(ber_inside(&item), depth - 1);
    }
}

static void read_message(const uint8_t *data, size_t size)
{
    struct tree tree = {0};
    struct request_auth auth = request_auth_of(&tree, &credentials);
    struct address peer = {.v4.sin_family = AF_INET};
    struct hemp_request request;
    uint8_t *copy = memcpy(alloc_resize(NULL, size, 1), data, size);
    request_auth_read(&auth, copy, size, &peer, &request);
    if (request.auth_result == AUTH_REFUSE)
        assert(request.failure.offset >= 0 && (size_t)request.failure.offset <= size);
    if (request.auth_result == AUTH_RUN)
        assert(request.message.sealed || (request.message.password.length == 2 &&
                                          !memcmp(request.message.password.content, "pw", 2)));
    if (request.message.data.start)
        read_items(ber_inside(&request.message.data), 3);
    free(copy);
}

static void frame_in_pieces(const uint8_t *data, size_t size)
{
    struct ber_framer whole = {0};
    struct ber_framer pieces = {0};
    struct ber_fault fault;
    enum ber_result result = BER_SHORT;
    for (size_t length = 0; length <= size && result == BER_SHORT; length++)
        result = ber_frame(&pieces, data, length, &fault);
    assert(result == ber_frame(&whole, data, size, &fault) && whole.size == pieces.size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    if (credentials.count == 0) {
        credentials.items[credentials.count++].key = (struct seal_key){"noc", {1}};
        credentials_add_password(&credentials, "pw", true, &error);
    }
    frame_in_pieces(data, size);
    read_message(data, size);

    struct ber_writer sealed = {0};
    ber_open(&sealed, MESSAGE_TAG);
    if (size > 2)
        ber_put_raw(&sealed, data + 2, size - 2);
    message_end(&sealed, &credentials.items[0].key, 0);
    read_message(sealed.data, sealed.length);
    ber_writer_release(&sealed);
    return 0;
}
