#include "thinwire/connections.h"

#include "base/log.h"
#include "base/text.h"

const struct tree_label tw_kinds[] = {
    {TW_STREAM, "tcp"},
    {TW_DATAGRAMS, "udp"},
    {TW_LISTENER, "tcpListener"},
    {TW_DATAGRAM_LISTENER, "udpListener"},
    {0},
};

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct tw_channel *)row)->listing.id);
}

struct tw_connections tw_connections_none(void)
{
    return (struct tw_connections){.rows = TREE_ROWS(struct tw_channel, listing.link, key_of)};
}

void tw_connection_list(struct tw_host *host, struct tw_channel *channel,
                        const struct address *source, const struct tw_endpoint *target)
{
    struct tw_connections *connections = host->connections;
    struct tw_listing *listing = &channel->listing;
    char text[TW_ENDPOINT_TEXT_SIZE];
    listing->rows = &connections->rows;
    listing->device = host->device;
    listing->opened_at = clock_now();
    if (source)
        address_format(source, listing->source);
    tw_endpoint_format(target, text);
    text_escape(listing->target, sizeof listing->target, text, strlen(text));
    do
        listing->id = connections->last_id = connections->last_id % INT32_MAX + 1;
    while (tree_rows_insert(listing->rows, channel));
}

int64_t tw_connection_age(const struct tw_channel *channel)
{
    return (clock_now() - channel->listing.opened_at) / SECOND;
}

bool tw_connection_may_drop(const struct tw_channel *channel, struct error *error)
{
    return !tw_kind_listens(channel->kind) ||
           error_set(error, "connection %u is a listener; to close it, remove its --reverse",
                     channel->listing.id);
}

void tw_connection_drop(struct tw_channel *channel)
{
    const struct tw_listing *listing = &channel->listing;
    log_info("%s: dropped connection %u to %s", listing->device, listing->id, listing->target);
    tw_channel_drop(channel);
}
