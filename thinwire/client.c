/* The client of Thinwire III: a mux, the calls on it, and the doors that make them. */
#include <stdlib.h>

#include "thinwire/door.h"

struct client {
    struct tw_service service;
    struct tw_host *host;
    struct tw_mux *mux;
    struct tw_calls *calls;
    struct tw_door doors[TW_FORWARDS_MAX];
    size_t door_count;
};

static tw_door_fn *const door_openers[] = {
    [TW_FORWARD_SOCKS] = tw_tcp_door_open,
    [TW_FORWARD_TCP] = tw_tcp_door_open,
    [TW_FORWARD_UDP] = tw_udp_door_open,
    [TW_FORWARD_REVERSE] = tw_reverse_door_open,
    [TW_FORWARD_REVERSE_UDP] = tw_reverse_door_open,
};

static void on_wake(void *context)
{
    struct client *client = context;
    event_active(client->host->pump, 0, 0);
    tw_calls_wake(client->calls);
}

static void on_session(void *context, bool open)
{
    struct client *client = context;
    tw_calls_session(client->calls, open);
    for (struct tw_door *door = client->doors; door < client->doors + client->door_count; door++)
        if (open && door->session)
            door->session(door->state);
}

static void take_accepted(struct client *client, const struct tw_message *message)
{
    struct tw_channel *channel = tw_mux_open(client->mux, message->connection, TW_STREAM, 0);
    if (!channel)
        return;
    for (struct tw_door *door = client->doors; door < client->doors + client->door_count; door++)
        if (door->accept && door->accept(door->state, message->detail, channel))
            return;
    tw_channel_release(channel, TW_NOT_OPEN);
}

static bool on_message(void *context, const struct tw_message *message)
{
    struct client *client = context;
    if (message->code == TW_REPLY)
        tw_calls_reply(client->calls, message);
    else if (message->code == TW_ACCEPTED)
        take_accepted(client, message);
    else
        return false;
    return true;
}

static void on_diagnostic(void *context, const char *text, size_t length)
{
    tw_diagnostic(((struct client *)context)->host, text, length);
}

static void close_client(struct tw_service *service)
{
    struct client *client = CONTAINER_OF(service, struct client, service);
    tw_mux_destroy(client->mux);
    for (size_t i = 0; i < client->door_count; i++)
        client->doors[i].close(client->doors[i].state);
    tw_calls_destroy(client->calls);
    free(client);
}

struct tw_service *tw_client_open(struct tw_host *host, struct error *error)
{
    struct client *client = alloc_zero(1, sizeof *client);
    struct tw_mux_user user = {on_wake, on_session, on_message, on_diagnostic, client};
    client->host = host;
    client->mux = tw_mux_create(&user, &host->status);
    client->calls = tw_calls_create(host, client->mux);
    client->service = (struct tw_service){tw_mux_link_user(client->mux), close_client};
    for (; client->door_count < host->settings.forward_count; client->door_count++) {
        const struct tw_forward *forward = &host->settings.forwards[client->door_count];
        struct tw_door *door = &client->doors[client->door_count];
        *door = (struct tw_door){.host = host, .calls = client->calls, .forward = forward};
        if (!door_openers[forward->kind](door, error)) {
            close_client(&client->service);
            return NULL;
        }
    }
    return &client->service;
}
