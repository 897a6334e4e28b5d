#include "thinwire/udp_port.h"

#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/loop.h"
#include "base/net.h"
#include "thinwire/connections.h"
#include "thinwire/dial.h"
#include "thinwire/door.h"

/* Each run of snmpget or snmptrap is a new sender, so one that has fallen quiet makes room. */
#define SERVED_MAX 12
#define LINE_SHARE 24 /* connections on the line, past which the rest are left to streams */
#define WAITING_MAX 256
#define WAITING_OCTETS_MAX (64 * 1024)
#define CROWD 24 /* waiting senders, past which none is given time for a reply */
#define REPLY_OCTETS 256
#define ADMIT_INTERVAL (100 * MILLISECOND)
#define IDLE (120 * SECOND)

struct senders {
    TAILQ_HEAD(, sender) list;
    size_t count;
};

struct tw_udp_port {
    struct tw_host *host;
    struct tw_calls *calls;      /* at the client */
    struct tw_channel *listener; /* at the gateway */
    struct tw_endpoint target;
    int fd;
    struct event *readable, *admit;
    struct senders served;  /* with a connection or a call for one; the longest quiet first */
    struct senders waiting; /* in the order of their coming */
};

struct sender {
    TAILQ_ENTRY(sender) link;
    struct senders *among;
    struct tw_owner owner;
    struct tw_udp_port *udp;
    struct net_path path;
    struct tw_call *call;       /* until the connection is open, */
    struct evbuffer *early;     /* and the datagrams that come meanwhile */
    struct tw_channel *channel; /* from then on */
    int64_t active_at;
    bool answered; /* since its last datagram */
    struct event *expiry;
};

/* To the end of a list, or with NULL out of its own. */
static void move(struct sender *sender, struct senders *to)
{
    if (sender->among) {
        TAILQ_REMOVE(&sender->among->list, sender, link);
        sender->among->count--;
    }
    sender->among = to;
    if (to) {
        TAILQ_INSERT_TAIL(&to->list, sender, link);
        to->count++;
    }
}

static void forget(struct sender *sender)
{
    uint8_t data[TW_DATAGRAM_MAX];
    for (size_t length; tw_datagram_take(sender->early, data, &length);)
        sender->udp->host->status.packets.dropped++;
    if (sender->channel)
        sender->channel->owner = NULL;
    tw_call_cancel(sender->call);
    move(sender, NULL);
    evbuffer_free(sender->early);
    event_free(sender->expiry);
    free(sender);
}

static void end(struct sender *sender)
{
    struct tw_channel *channel = sender->channel;
    forget(sender);
    if (channel)
        tw_channel_release(channel, TW_OK);
}

static void on_expiry(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    end(context);
}

static void note_activity(struct sender *sender)
{
    move(sender, &sender->udp->served);
    sender->active_at = clock_now();
    loop_timer_at(sender->expiry, sender->active_at + IDLE);
    if (sender->udp->waiting.count)
        loop_fire(sender->udp->admit);
}

static void on_changed(struct tw_owner *owner)
{
    struct sender *sender = CONTAINER_OF(owner, struct sender, owner);
    if (sender->channel->closes_received || sender->channel->broken)
        event_active(sender->expiry, 0, 0);
    else
        note_activity(sender);
}

static void on_lost(struct tw_owner *owner)
{
    forget(CONTAINER_OF(owner, struct sender, owner));
}

static void on_datagram(struct tw_owner *owner, const uint8_t *data, size_t length)
{
    struct sender *sender = CONTAINER_OF(owner, struct sender, owner);
    net_reply(sender->udp->fd, data, length, &sender->path);
    sender->answered = true;
    note_activity(sender);
}

static void attach(struct sender *sender, struct tw_channel *channel)
{
    sender->channel = channel;
    channel->owner = &sender->owner;
    channel->asks = true;
    tw_connection_list(sender->udp->host, channel, &sender->path.peer, &sender->udp->target);
    evbuffer_add_buffer(channel->to_line, sender->early);
    tw_channel_touch(channel);
}

static void on_answer(const struct tw_answer *answer, void *context)
{
    struct sender *sender = context;
    sender->call = NULL;
    if (answer->channel)
        attach(sender, answer->channel);
    else
        forget(sender);
}

/* Gives a sender its connection, or asks for one. False if there is no room. */
static bool serve(struct sender *sender)
{
    struct tw_udp_port *udp = sender->udp;
    if (udp->served.count == SERVED_MAX ||
        (udp->served.count && udp->host->status.connections >= LINE_SHARE))
        return false;
    if (udp->calls) {
        sender->call = tw_call_start(udp->calls, TW_OPEN_DATAGRAM, &udp->target, on_answer, sender);
    } else {
        struct tw_channel *channel = tw_channel_accept(udp->listener);
        if (!channel)
            return false;
        attach(sender, channel);
    }
    note_activity(sender);
    return true;
}

/* Whether all its datagrams have left, and it has had its reply or the time for one. */
static bool may_displace(const struct sender *sender)
{
    const struct tw_udp_port *udp = sender->udp;
    int64_t reply_time =
        SECOND + SECOND * REPLY_OCTETS * TW_BITS_PER_OCTET / udp->host->settings.link.baud;
    return sender->channel && !tw_channel_is_busy(sender->channel) &&
           (sender->answered || udp->waiting.count > CROWD ||
            clock_now() >= sender->active_at + reply_time);
}

static bool make_room(struct tw_udp_port *udp)
{
    struct sender *sender = TAILQ_FIRST(&udp->served.list);
    while (sender && !may_displace(sender))
        sender = TAILQ_NEXT(sender, link);
    if (sender)
        end(sender);
    return sender != NULL;
}

/* Serves the sender that has waited longest, and comes back for the next. */
static void on_admit(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct tw_udp_port *udp = context;
    struct sender *sender = TAILQ_FIRST(&udp->waiting.list);
    if (sender && !serve(sender) && !(make_room(udp) && serve(sender)))
        loop_timer_at(udp->admit, clock_now() + ADMIT_INTERVAL);
}

static struct sender *find_sender(const struct senders *senders, const struct address *address)
{
    struct sender *sender = TAILQ_FIRST(&senders->list);
    while (sender && !address_equal(&sender->path.peer, address))
        sender = TAILQ_NEXT(sender, link);
    return sender;
}

static bool has_room_to_wait(const struct tw_udp_port *udp)
{
    size_t octets = 0;
    const struct sender *sender;
    TAILQ_FOREACH (sender, &udp->waiting.list, link)
        octets += evbuffer_get_length(sender->early);
    return udp->waiting.count < WAITING_MAX && octets < WAITING_OCTETS_MAX;
}

static struct sender *add_sender(struct tw_udp_port *udp, const struct net_path *path)
{
    struct sender *sender = alloc_zero(1, sizeof *sender);
    sender->owner = (struct tw_owner){on_changed, on_lost, on_datagram};
    sender->udp = udp;
    sender->path = *path;
    sender->early = evbuffer_new();
    sender->expiry = evtimer_new(udp->host->loop, on_expiry, sender);
    move(sender, &udp->waiting);
    loop_fire(udp->admit);
    /* A request goes stale. A trap is kept for as long as the session is. */
    if (udp->calls)
        loop_timer_at(sender->expiry, clock_now() + IDLE);
    return sender;
}

/* The sender that may queue a datagram from there, or NULL. */
static struct sender *sender_for(struct tw_udp_port *udp, const struct net_path *path)
{
    struct sender *sender = find_sender(&udp->served, &path->peer);
    if (sender) {
        note_activity(sender);
        return sender;
    }
    if (!has_room_to_wait(udp))
        return NULL;
    sender = find_sender(&udp->waiting, &path->peer);
    return sender ? sender : add_sender(udp, path);
}

static void on_readable(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct tw_udp_port *udp = context;
    struct tw_packet_counters *packets = &udp->host->status.packets;
    uint8_t data[TW_DATAGRAM_MAX];
    struct net_path path;
    ssize_t length = net_receive(fd, data, sizeof data, &path);
    if (length < 0 || (udp->listener && !tw_gateway_admits(udp->host, &path.peer, "a datagram")))
        return;
    struct sender *sender = sender_for(udp, &path);
    if (!sender) {
        packets->dropped++;
        return;
    }
    sender->answered = false;
    if (sender->channel)
        tw_channel_send_datagram(sender->channel, data, (size_t)length);
    else
        tw_datagram_offer(sender->early, data, (size_t)length, packets);
}

static struct tw_udp_port *open_port(struct tw_host *host, int fd, const struct tw_endpoint *target)
{
    struct tw_udp_port *udp = alloc_zero(1, sizeof *udp);
    udp->host = host;
    udp->target = *target;
    udp->fd = fd;
    udp->admit = evtimer_new(host->loop, on_admit, udp);
    udp->readable = event_new(host->loop, fd, EV_READ | EV_PERSIST, on_readable, udp);
    event_add(udp->readable, NULL);
    TAILQ_INIT(&udp->served.list);
    TAILQ_INIT(&udp->waiting.list);
    return udp;
}

struct tw_udp_port *tw_udp_port_adopt(struct tw_host *host, int fd, struct tw_channel *listener,
                                      const struct tw_endpoint *address)
{
    struct tw_udp_port *udp = open_port(host, fd, address);
    udp->listener = listener;
    return udp;
}

static void clear(struct senders *senders, void (*remove)(struct sender *sender))
{
    for (struct sender *sender = TAILQ_FIRST(&senders->list), *next; sender; sender = next) {
        next = TAILQ_NEXT(sender, link);
        remove(sender);
    }
}

void tw_udp_port_release(struct tw_udp_port *udp)
{
    clear(&udp->served, end);
}

void tw_udp_port_close(struct tw_udp_port *udp)
{
    clear(&udp->served, forget);
    clear(&udp->waiting, forget);
    event_free(udp->admit);
    event_free(udp->readable);
    close(udp->fd);
    free(udp);
}

static void close_door(void *state)
{
    tw_udp_port_close(state);
}

bool tw_udp_door_open(struct tw_door *door, struct error *error)
{
    int fd = net_listen(&door->forward->listen, SOCK_DGRAM, error);
    if (fd < 0)
        return false;
    struct tw_udp_port *udp = open_port(door->host, fd, &door->forward->target);
    udp->calls = door->calls;
    door->state = udp;
    door->close = close_door;
    return true;
}
