#include "hemp/client/client.h"

#include <stdlib.h>

#include "base/clock.h"
#include "hemp/client/exchange.h"
#include "hemp/client/item.h"
#include "hemp/client/notation.h"
#include "hemp/client/secret.h"

struct hemp_client {
    struct link link;
    const struct hemp_secret *secret;
    struct catalog catalog;
    struct hemp_item *reply;
};

/* This may be called in the middle of a reply, so it takes a link of its own. An agent that does
 * not answer leaves the objects unknown. */
static void ask_for_attributes(struct catalog *catalog, const struct tree_node *parent,
                               void *context)
{
    struct hemp_client *client = context;
    const struct tree_node *path[TREE_DEPTH_MAX];
    size_t depth = tree_path(parent->type == TREE_ENTRY ? parent->parent : parent, path);
    struct ber_writer data = {0};
    for (size_t i = 0; i < depth; i++) {
        ber_put(&data, BER_CONTEXT | BER_CONSTRUCTED | path[i]->number, NULL, 0);
        ber_put_integer(&data, WIRE_OPERATION, WIRE_BEGIN);
    }
    ber_put_integer(&data, WIRE_OPERATION, WIRE_GET_ATTRIBUTES);
    while (depth--)
        ber_put_integer(&data, WIRE_OPERATION, WIRE_END);

    struct link link = link_twin(&client->link);
    struct objects objects = {.catalog = catalog};
    struct hemp_error ignored;
    catalog->ask = NULL; /* no question within a question */
    exchange_run(&link, client->secret, &data, &objects, &ignored);
    catalog->ask = ask_for_attributes;
    link_close(&link);
    ber_writer_release(&data);
}

struct hemp_client *hemp_client_new(enum hemp_transport transport, const char *address,
                                    const struct hemp_secret *secret, struct hemp_error *error)
{
    struct link link;
    if (!link_init(&link, transport, address, error))
        return NULL;
    struct hemp_client *client = alloc_zero(1, sizeof *client);
    client->link = link;
    client->secret = secret;
    client->catalog = (struct catalog){.ask = ask_for_attributes, .context = client};
    return client;
}

void hemp_client_free(struct hemp_client *client)
{
    if (!client)
        return;
    item_free(client->reply);
    catalog_release(&client->catalog);
    link_close(&client->link);
    free(client);
}

void hemp_client_set_timeout(struct hemp_client *client, unsigned milliseconds)
{
    client->link.timeout = milliseconds * MILLISECOND;
}

const struct link *client_link(const struct hemp_client *client)
{
    return &client->link;
}

const char *client_key_name(const struct hemp_client *client)
{
    return client->secret && client->secret->key_count ? client->secret->keys[0].name : NULL;
}

struct hemp_item *client_take_reply(struct hemp_client *client)
{
    struct hemp_item *reply = client->reply;
    client->reply = NULL;
    return reply;
}

static bool run(struct hemp_client *client, const char *query, struct objects *objects,
                struct hemp_error *error)
{
    struct program program = {0};
    objects->catalog = &client->catalog;
    bool done = notation_compile(query, &client->catalog, &program, error) &&
                exchange_run(&client->link, client->secret, &program.data, objects, error);
    if (!done && error->failure == HEMP_REFUSED)
        error->column = program_column(&program, objects->refusal.offset);
    program_release(&program);
    item_free(client->reply);
    client->reply = objects->root;
    return done;
}

const struct hemp_item *hemp_client_query(struct hemp_client *client, const char *query,
                                          struct hemp_error *error)
{
    struct objects objects = {.root = item_new_root()};
    return run(client, query, &objects, error) ? client->reply : NULL;
}

bool hemp_client_stream(struct hemp_client *client, const char *query, hemp_visit_fn *visit,
                        void *context, struct hemp_error *error)
{
    struct objects objects = {.visit = visit, .context = context};
    return run(client, query, &objects, error);
}
