/* A reverse forward: the gateway listens, and what it accepts is connected to a target here. */
#include <stdlib.h>

#include "base/loop.h"
#include "thinwire/dial.h"
#include "thinwire/door.h"
#include "thinwire/relay.h"

#define RETRY_INTERVAL (30 * SECOND)

struct reverse_door {
    struct tw_owner owner;
    struct tw_door *door;
    struct tw_call *call;
    struct tw_channel *listener;
    struct event *retry;
};

/* A connection that the gateway accepted, until its target answers. */
struct arrival {
    struct tw_owner owner;
    struct event_base *loop;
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

static void on_dialled(int fd, enum tw_result result, void *context)
{
    struct arrival *arrival = context;
    if (fd >= 0)
        tw_relay_stream(arrival->loop, arrival->channel, fd);
    else
        tw_channel_release(arrival->channel, result);
    free(arrival);
}

static bool take_connection(void *state, uint8_t listener, struct tw_channel *channel)
{
    struct reverse_door *reverse = state;
    struct tw_door *door = reverse->door;
    if (!reverse->listener || reverse->listener->number != listener)
        return false;
    struct arrival *arrival = alloc_zero(1, sizeof *arrival);
    arrival->owner = (struct tw_owner){.changed = on_arrival_changed, .lost = on_arrival_lost};
    arrival->loop = door->host->loop;
    arrival->channel = channel;
    arrival->dial =
        tw_dial_start(door->host, TW_STREAM, &door->forward->target, on_dialled, arrival);
    channel->owner = &arrival->owner;
    channel->port = door->forward->target.port;
    return true;
}

static void on_answer(const struct tw_answer *answer, void *context)
{
    struct reverse_door *reverse = context;
    reverse->call = NULL;
    reverse->listener = answer->channel;
    if (reverse->listener)
        reverse->listener->owner = &reverse->owner;
    else
        loop_timer_at(reverse->retry, clock_now() + RETRY_INTERVAL);
}

static void ask_to_listen(void *state)
{
    struct reverse_door *reverse = state;
    const struct address *address = &reverse->door->forward->listen;
    struct tw_endpoint endpoint = {.port = address_port(address)};
    address_format_host(address, endpoint.host);
    evtimer_del(reverse->retry);
    if (reverse->listener)
        tw_channel_release(reverse->listener, TW_OK);
    reverse->listener = NULL;
    tw_call_cancel(reverse->call);
    reverse->call = tw_call_start(reverse->door->calls, TW_LISTEN, &endpoint, on_answer, reverse);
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
    reverse->retry = evtimer_new(door->host->loop, on_retry, reverse);
    door->state = reverse;
    door->close = close_door;
    door->accept = take_connection;
    door->session = ask_to_listen;
    return true;
}
