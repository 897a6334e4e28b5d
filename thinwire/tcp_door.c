/* The client's TCP listeners: a fixed forward, or SOCKS5, where each visitor names its target. */
#include <errno.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/listener.h"
#include "base/net.h"
#include "thinwire/connections.h"
#include "thinwire/door.h"
#include "thinwire/relay.h"
#include "thinwire/socks.h"

#define VISITORS_MAX 256
#define SOCKS_PATIENCE (30 * SECOND) /* between the parts of a request */

struct tcp_door {
    struct tw_door *door;
    struct listener *listener;
    LIST_HEAD(, visitor) visitors;
    size_t visitor_count;
};

/* A connection that was accepted here and is not yet open at the gateway. */
struct visitor {
    LIST_ENTRY(visitor) link;
    struct tcp_door *tcp;
    int fd;
    struct address peer;
    struct tw_endpoint target;
    struct tw_call *call;
    struct event *readable; /* with SOCKS alone */
    bool greeted;
    uint8_t input[TW_SOCKS_REQUEST_MAX];
    size_t input_length;
};

/* Frees the visitor, and returns its socket. */
static int dismiss(struct visitor *visitor)
{
    int fd = visitor->fd;
    tw_call_cancel(visitor->call);
    if (visitor->readable)
        event_free(visitor->readable);
    LIST_REMOVE(visitor, link);
    visitor->tcp->visitor_count--;
    free(visitor);
    return fd;
}

static void on_answer(const struct tw_answer *answer, void *context)
{
    struct visitor *visitor = context;
    struct tw_host *host = visitor->tcp->door->host;
    bool socks = visitor->readable != NULL;
    visitor->call = NULL;
    if (socks) {
        uint8_t space[TW_SOCKS_REPLY_MAX];
        struct writer reply = writer_of(space, sizeof space);
        tw_socks_write_reply(&reply, answer->result,
                             reader_of(answer->data, answer->channel ? 0 : answer->length));
        send(visitor->fd, space, reply.at, MSG_NOSIGNAL);
    }
    if (answer->channel) {
        evbuffer_add(answer->channel->to_line, visitor->input, visitor->input_length);
        tw_connection_list(host, answer->channel, &visitor->peer, &visitor->target);
        tw_relay_stream(host, answer->channel, dismiss(visitor));
    } else if (socks) {
        close(dismiss(visitor));
    } else {
        tw_abort_socket(dismiss(visitor));
    }
}

/* Deals with the greeting or the request, if it is all there. */
static enum tw_socks_step read_socks(struct visitor *visitor)
{
    uint8_t space[TW_SOCKS_REPLY_MAX];
    struct writer reply = writer_of(space, sizeof space);
    struct reader in = reader_of(visitor->input, visitor->input_length);
    struct tw_endpoint *target = &visitor->target;
    enum tw_code code = TW_OPEN_HOST;
    enum tw_socks_step step = visitor->greeted ? tw_socks_read_request(&in, &code, target, &reply)
                                               : tw_socks_read_greeting(&in, &reply);
    if (reply.at)
        send(visitor->fd, space, reply.at, MSG_NOSIGNAL);
    if (step != TW_SOCKS_DONE)
        return step;
    visitor->input_length -= in.at;
    memmove(visitor->input, visitor->input + in.at, visitor->input_length);
    if (visitor->greeted) {
        event_del(visitor->readable);
        visitor->call = tw_call_start(visitor->tcp->door->calls, code, target, on_answer, visitor);
    }
    visitor->greeted = true;
    return step;
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    struct visitor *visitor = context;
    ssize_t length = what & EV_READ ? read(fd, visitor->input + visitor->input_length,
                                           sizeof visitor->input - visitor->input_length)
                                    : 0;
    if (length < 0 && errno == EAGAIN)
        return;
    enum tw_socks_step step = length > 0 ? TW_SOCKS_DONE : TW_SOCKS_REFUSED;
    visitor->input_length += length > 0 ? (size_t)length : 0;
    while (step == TW_SOCKS_DONE && !visitor->call)
        step = read_socks(visitor);
    if (step == TW_SOCKS_REFUSED)
        close(dismiss(visitor));
}

static void on_accept(int fd, const struct address *peer, void *context)
{
    struct tcp_door *tcp = context;
    struct tw_door *door = tcp->door;
    if (tcp->visitor_count == VISITORS_MAX) {
        tw_complain(door->host, "refused a connection, since %d are waiting for the line",
                    VISITORS_MAX);
        tw_abort_socket(fd);
        return;
    }
    struct visitor *visitor = alloc_zero(1, sizeof *visitor);
    visitor->tcp = tcp;
    visitor->fd = fd;
    visitor->peer = *peer;
    visitor->target = door->forward->target;
    LIST_INSERT_HEAD(&tcp->visitors, visitor, link);
    tcp->visitor_count++;
    if (door->forward->kind == TW_FORWARD_SOCKS) {
        struct timeval patience = clock_timeval(SOCKS_PATIENCE);
        visitor->readable =
            event_new(door->host->loop, fd, EV_READ | EV_PERSIST, on_readable, visitor);
        event_add(visitor->readable, &patience);
    } else {
        visitor->call =
            tw_call_start(door->calls, TW_OPEN_HOST, &door->forward->target, on_answer, visitor);
    }
}

static void close_door(void *state)
{
    struct tcp_door *tcp = state;
    for (struct visitor *visitor = LIST_FIRST(&tcp->visitors), *next; visitor; visitor = next) {
        next = LIST_NEXT(visitor, link);
        tw_abort_socket(dismiss(visitor));
    }
    listener_close(tcp->listener);
    free(tcp);
}

bool tw_tcp_door_open(struct tw_door *door, struct error *error)
{
    int fd = net_listen(&door->forward->listen, SOCK_STREAM, error);
    if (fd < 0)
        return false;
    tw_fit_socket(door->host, fd, &door->forward->listen);
    struct tcp_door *tcp = alloc_zero(1, sizeof *tcp);
    tcp->door = door;
    tcp->listener = listener_adopt(door->host->loop, fd, on_accept, tcp);
    door->state = tcp;
    door->close = close_door;
    return true;
}
