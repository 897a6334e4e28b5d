#include "agent/snmp/osi_door.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/throttle.h"

#define CALLERS_MAX 16

/* A socket to the agent. snmpd knows nothing of paths, so each of its callers has one. */
struct channel {
    struct osi_door *door;
    struct event *readable; /* NULL while unused */
    struct cltp_path path;
};

struct osi_door {
    struct event_base *loop;
    struct cltp_socket *socket;
    bool embedded;
    struct address master;
    struct channel channels[CALLERS_MAX];
    size_t channels_made;
    struct throttle complaints;
};

static void complain(struct osi_door *door, const char *what, const char *cause)
{
    if (throttle_allow(&door->complaints, clock_now()))
        log_warning("snmp: cannot %s over OSI: %s", what, cause);
}

static void on_response(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct channel *channel = context;
    struct osi_door *door = channel->door;
    uint8_t message[CLTP_MESSAGE_MAX];
    size_t header = door->embedded ? sizeof channel->path : 0;
    struct iovec parts[] = {{&channel->path, header}, {message, sizeof message}};
    ssize_t length = readv(fd, parts, 2);
    struct error error;
    if (length < 0 && errno == ECONNREFUSED)
        complain(door, "serve requests", "no snmpd listens at the address of \"snmp osi master\"");
    if (length > (ssize_t)header &&
        !cltp_send(door->socket, &channel->path, message, (size_t)length - header, &error))
        complain(door, "send a response", error.text);
}

static void close_channel(struct channel *channel)
{
    if (!channel->readable)
        return;
    int fd = event_get_fd(channel->readable);
    event_free(channel->readable);
    close(fd);
    channel->readable = NULL;
}

/* Takes the place of the oldest. */
static struct channel *add_channel(struct osi_door *door, int fd)
{
    struct channel *channel = &door->channels[door->channels_made++ % CALLERS_MAX];
    close_channel(channel);
    channel->door = door;
    channel->readable = event_new(door->loop, fd, EV_READ | EV_PERSIST, on_response, channel);
    event_add(channel->readable, NULL);
    return channel;
}

static bool same_caller(const struct cltp_path *a, const struct cltp_path *b)
{
    return nsap_equal(&a->peer, &b->peer) && a->peer_selector.length == b->peer_selector.length &&
           memcmp(a->peer_selector.octets, b->peer_selector.octets, a->peer_selector.length) == 0;
}

static struct channel *channel_to_master(struct osi_door *door, const struct cltp_path *path)
{
    for (struct channel *each = door->channels; each < door->channels + CALLERS_MAX; each++)
        if (each->readable && same_caller(&each->path, path))
            return each;
    struct address source;
    address_from_host(OSI_DOOR_SOURCE, 0, &source);
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && bind(fd, &source.any, address_length(&source)) == 0 &&
        connect(fd, &door->master.any, address_length(&door->master)) == 0)
        return add_channel(door, fd);
    complain(door, "pass snmpd a request that came", strerror(errno));
    if (fd >= 0)
        close(fd);
    return NULL;
}

/* A request that finds the socket full is dropped, as one over UDP would be. */
static void on_request(const struct cltp_path *path, const uint8_t *message, size_t length,
                       void *context)
{
    struct osi_door *door = context;
    struct channel *channel = door->embedded ? door->channels : channel_to_master(door, path);
    if (!channel)
        return;
    channel->path = *path;
    struct iovec parts[] = {{&channel->path, door->embedded ? sizeof *path : 0},
                            {(void *)message, length}};
    sendmsg(event_get_fd(channel->readable), &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2},
            0);
}

static struct osi_door *open_door(struct event_base *loop, struct osi_stack *stack)
{
    struct osi_door *door = alloc_zero(1, sizeof *door);
    door->loop = loop;
    door->socket = cltp_open(stack, &OSI_DOOR_SELECTOR, on_request, door);
    door->complaints = (struct throttle){.interval = 60 * SECOND, .burst = 3};
    return door;
}

struct osi_door *osi_door_to_embedded(struct event_base *loop, struct osi_stack *stack, int fd)
{
    struct osi_door *door = open_door(loop, stack);
    door->embedded = true;
    add_channel(door, fd);
    return door;
}

struct osi_door *osi_door_to_master(struct event_base *loop, struct osi_stack *stack,
                                    const struct address *master)
{
    struct osi_door *door = open_door(loop, stack);
    door->master = *master;
    return door;
}

void osi_door_close(struct osi_door *door)
{
    if (!door)
        return;
    cltp_close(door->socket);
    for (size_t i = 0; i < CALLERS_MAX; i++)
        close_channel(&door->channels[i]);
    free(door);
}
