/* A UDP forward. Each sender gets a connection of its own, so that replies find their way back. */
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/loop.h"
#include "base/net.h"
#include "thinwire/door.h"

/* Each run of snmpget is a new sender, so the one that has been quiet longest makes room. */
#define SENDERS_MAX 12
#define IDLE (120 * SECOND)

struct udp_door {
    struct tw_door *door;
    int fd;
    struct event *readable;
    TAILQ_HEAD(, sender) senders; /* the longest quiet first */
    size_t sender_count;
};

struct sender {
    TAILQ_ENTRY(sender) link;
    struct tw_owner owner;
    struct udp_door *udp;
    struct net_path path;
    struct tw_call *call;       /* until the connection is open, */
    struct evbuffer *early;     /* and the datagrams that come meanwhile */
    struct tw_channel *channel; /* from then on */
    struct event *expiry;
};

static void forget(struct sender *sender)
{
    tw_call_cancel(sender->call);
    TAILQ_REMOVE(&sender->udp->senders, sender, link);
    sender->udp->sender_count--;
    evbuffer_free(sender->early);
    event_free(sender->expiry);
    free(sender);
}

static void end(struct sender *sender)
{
    if (sender->channel)
        tw_channel_release(sender->channel, TW_OK);
    forget(sender);
}

static void on_expiry(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    end(context);
}

static void note_activity(struct sender *sender)
{
    TAILQ_REMOVE(&sender->udp->senders, sender, link);
    TAILQ_INSERT_TAIL(&sender->udp->senders, sender, link);
    loop_timer_at(sender->expiry, clock_now() + IDLE);
}

static void on_changed(struct tw_owner *owner)
{
    struct sender *sender = CONTAINER_OF(owner, struct sender, owner);
    if (sender->channel->closes_received || sender->channel->broken)
        event_active(sender->expiry, 0, 0);
}

static void on_lost(struct tw_owner *owner)
{
    forget(CONTAINER_OF(owner, struct sender, owner));
}

static void on_datagram(struct tw_owner *owner, const uint8_t *data, size_t length)
{
    struct sender *sender = CONTAINER_OF(owner, struct sender, owner);
    net_reply(sender->udp->fd, data, length, &sender->path);
    note_activity(sender);
}

static void on_answer(const struct tw_answer *answer, void *context)
{
    struct sender *sender = context;
    sender->call = NULL;
    sender->channel = answer->channel;
    if (!sender->channel) {
        forget(sender);
        return;
    }
    sender->channel->owner = &sender->owner;
    evbuffer_add_buffer(sender->channel->to_line, sender->early);
    tw_channel_touch(sender->channel);
}

static struct sender *find_sender(struct udp_door *udp, const struct net_path *path)
{
    struct sender *sender;
    TAILQ_FOREACH (sender, &udp->senders, link)
        if (address_equal(&sender->path.peer, &path->peer))
            return sender;
    struct tw_door *door = udp->door;
    sender = alloc_zero(1, sizeof *sender);
    sender->owner = (struct tw_owner){on_changed, on_lost, on_datagram};
    sender->udp = udp;
    sender->path = *path;
    sender->early = evbuffer_new();
    sender->expiry = evtimer_new(door->host->loop, on_expiry, sender);
    sender->call =
        tw_call_start(door->calls, TW_OPEN_DATAGRAM, &door->forward->target, on_answer, sender);
    TAILQ_INSERT_TAIL(&udp->senders, sender, link);
    udp->sender_count++;
    return sender;
}

static void on_readable(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct udp_door *udp = context;
    uint8_t data[TW_DATAGRAM_MAX];
    struct net_path path;
    ssize_t length = net_receive(fd, data, sizeof data, &path);
    if (length < 0)
        return;
    struct sender *sender = find_sender(udp, &path);
    note_activity(sender);
    if (sender->channel)
        tw_channel_send_datagram(sender->channel, data, (size_t)length);
    else if (!tw_datagram_queue(sender->early, data, (size_t)length))
        udp->door->host->status.packets.dropped++;
    if (udp->sender_count > SENDERS_MAX)
        end(TAILQ_FIRST(&udp->senders));
}

static void close_door(void *state)
{
    struct udp_door *udp = state;
    for (struct sender *sender = TAILQ_FIRST(&udp->senders), *next; sender; sender = next) {
        next = TAILQ_NEXT(sender, link);
        forget(sender);
    }
    event_free(udp->readable);
    close(udp->fd);
    free(udp);
}

bool tw_udp_door_open(struct tw_door *door, struct error *error)
{
    int fd = net_listen(&door->forward->listen, SOCK_DGRAM, error);
    if (fd < 0)
        return false;
    struct udp_door *udp = alloc_zero(1, sizeof *udp);
    udp->door = door;
    udp->fd = fd;
    udp->readable = event_new(door->host->loop, fd, EV_READ | EV_PERSIST, on_readable, udp);
    event_add(udp->readable, NULL);
    TAILQ_INIT(&udp->senders);
    door->state = udp;
    door->close = close_door;
    return true;
}
