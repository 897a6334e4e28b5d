/* A reverse forward: the gateway listens, and what it accepts is connected to a target here.
 * The gateway names only the listener, so it can reach no target but those of --reverse. */
#include <stdlib.h>

#include "base/loop.h"
#include "thinwire/connections.h"
#include "thinwire/dial.h"
#include "thinwire/door.h"
#include "thinwire/relay.h"

#define RETRY_INTERVAL (30 * SECOND)

struct reverse_door {
    struct tw_owner owner;
    struct tw_door *door;
    bool udp;
    struct tw_endpoint address; /* at the gateway */
    struct tw_call *call;
    struct tw_channel *listener;
    struct event *retry;
};

/* A connection that the gateway accepted, until its target answers. */
struct arrival {
    struct tw_owner owner;
    struct tw_host *host;
    struct tw_channel *channel;
    struct tw_dial *dial;
};

/* The relay that takes over finds whatever has happened meanwhile. */
static void on_arrival_changed(struct tw_owner *owner UNUSED)
{
}

static void on_arrival_lost(struct tw_owner *owner)
{
    struct arrival *arrival = CONTAINER_OF(owner, struct arrival, owner);
    tw_dial_cancel(arrival->dial);
    free(arrival);
}

static void on_arrival_datagram(struct tw_owner *owner, const uint8_t *data, size_t length)
{
    struct arrival *arrival = CONTAINER_OF(owner, struct arrival, owner);
    if (!tw_datagram_queue(arrival->channel->from_line, data, length))
        arrival->host->status.packets.dropped++;
}

static void on_dialled(int fd, enum tw_result result, void *context)
{
    struct arrival *arrival = context;
    if (fd < 0)
        tw_channel_release(arrival->channel, result);
    else if (arrival->channel->kind == TW_STREAM)
        tw_relay_stream(arrival->host, arrival->channel, fd);
    else
        tw_relay_datagrams(arrival->host, arrival->channel, fd);
    free(arrival);
}

static bool take_connection(void *state, uint8_t listener, struct tw_channel *channel)
{
    struct reverse_door *reverse = state;
    struct tw_door *door = reverse->door;
    if (!reverse->listener || reverse->listener->number != listener)
        return false;
    struct arrival *arrival = alloc_zero(1, sizeof *arrival);
    channel->kind = reverse->udp ? TW_DATAGRAMS : TW_STREAM;
    arrival->owner = (struct tw_owner){on_arrival_changed, on_arrival_lost, on_arrival_datagram};
    arrival->host = door->host;
    arrival->channel = channel;
    arrival->dial =
        tw_dial_start(door->host, channel->kind, &door->forward->target, on_dialled, arrival);
    tw_connection_list(door->host, channel, NULL, &door->forward->target);
    channel->owner = &arrival->owner;
    channel->port = door->forward->target.port;
    return true;
}

static void on_answer(const struct tw_answer *answer, void *context)
{
    struct reverse_door *reverse = context;
    reverse->call = NULL;
    reverse->listener = answer->channel;
    if (!reverse->listener) {
        loop_timer_at(reverse->retry, clock_now() + RETRY_INTERVAL);
        return;
    }
    reverse->listener->owner = &reverse->owner;
    tw_connection_list(reverse->door->host, reverse->listener, NULL, &reverse->address);
}

static void ask_to_listen(void *state)
{
    struct reverse_door *reverse = state;
    evtimer_del(reverse->retry);
    if (reverse->listener)
        tw_channel_release(reverse->listener, TW_OK);
    reverse->listener = NULL;
    tw_call_cancel(reverse->call);
    reverse->call =
        tw_call_start(reverse->door->calls, reverse->udp ? TW_LISTEN_DATAGRAM : TW_LISTEN,
                      &reverse->address, on_answer, reverse);
}

static void on_retry(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    ask_to_listen(context);
}

/* All that can happen to a listener is that the gateway closes it. */
static void on_changed(struct tw_owner *owner)
{
    loop_timer_at(CONTAINER_OF(owner, struct reverse_door, owner)->retry,
                  clock_now() + RETRY_INTERVAL);
}

static void on_lost(struct tw_owner *owner)
{
    CONTAINER_OF(owner, struct reverse_door, owner)->listener = NULL;
}

static void close_door(void *state)
{
    struct reverse_door *reverse = state;
    tw_call_cancel(reverse->call);
    event_free(reverse->retry);
    free(reverse);
}

bool tw_reverse_door_open(struct tw_door *door, struct error *error UNUSED)
{
    struct reverse_door *reverse = alloc_zero(1, sizeof *reverse);
    reverse->owner = (struct tw_owner){.changed = on_changed, .lost = on_lost};
    reverse->door = door;
    reverse->udp = door->forward->kind == TW_FORWARD_REVERSE_UDP;
    reverse->address.port = address_port(&door->forward->listen);
    address_format_host(&door->forward->listen, reverse->address.host);
    reverse->retry = evtimer_new(door->host->loop, on_retry, reverse);
    door->state = reverse;
    door->close = close_door;
    door->accept = take_connection;
    door->session = ask_to_listen;
    return true;
}
