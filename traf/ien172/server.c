#include "traf/ien172/server.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/listener.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/net.h"
#include "base/throttle.h"
#include "traf/ien172/dialog.h"

#define USERS_MAX 2048
#define USERS_OF_A_HOST_MAX 512
#define INPUT_MAX 4096
#define BACKLOG_MAX 65536 /* past this, a user's requests wait until it has read its replies */
#define FAREWELL_TIME (5 * SECOND)
#define DATAGRAM_MAX 8192
#define MESSAGES_IN_A_DATAGRAM_MAX 64
#define DATAGRAM_BUFFER (1 << 20)

struct port {
    LIST_ENTRY(port) link;
    struct ien172_server *server;
    struct listener *tcp;
    struct event *udp;
};

/* One user. It outlasts its session for as long as a TCP connection takes to deliver the rest. */
struct caller {
    LIST_ENTRY(caller) link;
    struct port *port;
    struct net_path path;
    struct bufferevent *stream; /* NULL over UDP */
    bool has_closed;            /* the user has closed its half */
    struct event *timer;
    struct dialog dialog;
};

struct ien172_server {
    struct event_base *loop;
    struct dialog_host host;
    const struct ien172_policy *policy;
    LIST_HEAD(, port) ports;
    LIST_HEAD(, caller) callers;
    struct throttle complaints;
};

static size_t backlog(const struct caller *caller)
{
    return evbuffer_get_length(bufferevent_get_output(caller->stream));
}

static void free_caller(struct caller *caller)
{
    dialog_close(&caller->dialog, NULL);
    LIST_REMOVE(caller, link);
    if (caller->stream)
        bufferevent_free(caller->stream);
    event_free(caller->timer);
    free(caller);
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct caller *caller = context;
    if (!caller->dialog.session) {
        free_caller(caller);
        return;
    }
    int64_t deadline = dialog_tick(&caller->dialog, clock_now());
    char text[ADDRESS_TEXT_SIZE];
    if (caller->dialog.session)
        loop_timer_at(caller->timer, deadline);
    else if (throttle_allow(&caller->port->server->complaints, clock_now()))
        log_warning("IEN 172: %s has not answered for 2 minutes, so its session is ended",
                    address_format(&caller->path.peer, text));
}

static void send_to(void *context, const uint8_t *octets, size_t length)
{
    struct caller *caller = context;
    if (caller->stream)
        bufferevent_write(caller->stream, octets, length);
    else
        net_reply(event_get_fd(caller->port->udp), octets, length, &caller->path);
}

static void hang_up(void *context)
{
    struct caller *caller = context;
    loop_timer_at(caller->timer, clock_now() + (caller->stream ? FAREWELL_TIME : 0));
}

static struct caller *turn_away(struct ien172_server *server, const struct address *peer,
                                const char *why)
{
    char text[ADDRESS_TEXT_SIZE];
    if (throttle_allow(&server->complaints, clock_now()))
        log_warning("IEN 172: refused %s: %s", address_format_host(peer, text), why);
    return NULL;
}

static struct caller *admit(struct port *port, const struct net_path *path, const char *transport)
{
    struct ien172_server *server = port->server;
    if (!prefix_list_allows(&server->policy->allowed, &path->peer))
        return turn_away(server, &path->peer, "no \"traf allow\" line covers it");
    size_t all = 0;
    size_t same_host = 0;
    struct caller *caller;
    LIST_FOREACH (caller, &server->callers, link) {
        all++;
        same_host += address_same_host(&caller->path.peer, &path->peer);
    }
    if (all >= USERS_MAX || same_host >= USERS_OF_A_HOST_MAX)
        return turn_away(server, &path->peer, "too many sessions on this port");

    char owner[SESSION_OWNER_SIZE];
    char text[ADDRESS_TEXT_SIZE];
    snprintf(owner, sizeof owner, "ien172 %s %s", transport, address_format(&path->peer, text));
    caller = alloc_zero(1, sizeof *caller);
    caller->port = port;
    caller->path = *path;
    caller->dialog = (struct dialog){
        .host = &server->host, .send = send_to, .hang_up = hang_up, .context = caller};
    if (!dialog_open(&caller->dialog, owner, clock_now())) {
        free(caller);
        return turn_away(server, &path->peer, "the agent has too many sessions");
    }
    caller->timer = evtimer_new(server->loop, on_timer, caller);
    loop_timer_at(caller->timer, dialog_tick(&caller->dialog, clock_now()));
    LIST_INSERT_HEAD(&server->callers, caller, link);
    return caller;
}

static void mark_tcp(struct caller *caller, uint16_t set, uint16_t clear)
{
    struct session *session = caller->dialog.session;
    if (session)
        session->tcp_state = (session->tcp_state | set) & ~clear;
}

/* To close with input unread would reset the connection, and perhaps destroy the last reply. So
 * once the session is over we close our half, and discard input until the user closes too. */
static void wind_down(struct caller *caller)
{
    evbuffer_drain(bufferevent_get_input(caller->stream), INPUT_MAX);
    if (backlog(caller))
        return;
    if (caller->has_closed) {
        free_caller(caller);
        return;
    }
    shutdown(bufferevent_getfd(caller->stream), SHUT_WR);
    bufferevent_enable(caller->stream, EV_READ);
}

static void serve_stream(struct caller *caller)
{
    struct evbuffer *input = bufferevent_get_input(caller->stream);
    int64_t now = clock_now();
    size_t used = 1;
    while (used && backlog(caller) < BACKLOG_MAX) {
        used = dialog_receive(&caller->dialog, evbuffer_pullup(input, -1),
                              evbuffer_get_length(input), now);
        evbuffer_drain(input, used);
    }
    if (!caller->dialog.session) {
        wind_down(caller);
    } else if (used) {
        mark_tcp(caller, TRAF_TCP_SEND_WAIT, TRAF_TCP_READ_WAIT);
        bufferevent_disable(caller->stream, EV_READ);
    } else {
        bufferevent_enable(caller->stream, EV_READ);
    }
}

static void on_read(struct bufferevent *stream UNUSED, void *context)
{
    mark_tcp(context, TRAF_TCP_HAS_READ, 0);
    serve_stream(context);
}

static void on_written(struct bufferevent *stream UNUSED, void *context)
{
    mark_tcp(context, TRAF_TCP_HAS_SENT | TRAF_TCP_READ_WAIT, TRAF_TCP_SEND_WAIT);
    serve_stream(context);
}

static void on_stream_end(struct bufferevent *stream UNUSED, short what, void *context)
{
    struct caller *caller = context;
    if (what & BEV_EVENT_ERROR) {
        free_caller(caller);
        return;
    }
    caller->has_closed = true;
    dialog_close(&caller->dialog, NULL);
    wind_down(caller);
}

static void on_accept(int fd, const struct address *peer, void *context)
{
    struct port *port = context;
    struct caller *caller = admit(port, &(struct net_path){.peer = *peer}, "tcp");
    if (!caller) {
        close(fd);
        return;
    }
    net_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    caller->stream = bufferevent_socket_new(port->server->loop, fd, BEV_OPT_CLOSE_ON_FREE);
    bufferevent_setcb(caller->stream, on_read, on_written, on_stream_end, caller);
    bufferevent_setwatermark(caller->stream, EV_READ, 0, INPUT_MAX);
    bufferevent_enable(caller->stream, EV_READ);
    mark_tcp(caller, TRAF_TCP_OPEN | TRAF_TCP_READ_WAIT, 0);
}

static struct caller *find_caller(const struct port *port, const struct address *peer)
{
    struct caller *caller;
    LIST_FOREACH (caller, &port->server->callers, link) {
        if (caller->port == port && !caller->stream && caller->dialog.session &&
            address_equal(&caller->path.peer, peer))
            break;
    }
    return caller;
}

static void serve_datagram(struct caller *caller, const uint8_t *data, size_t length)
{
    int64_t now = clock_now();
    /* Our own greeting: the peer is an echo service, and each answer would come back too. */
    if (data[0] == (IEN172_SET_TIME | IEN172_MESSAGE_BIT))
        dialog_close(&caller->dialog, NULL);
    for (size_t count = 0, at = 0, used = 1; used && count < MESSAGES_IN_A_DATAGRAM_MAX; count++) {
        used = dialog_receive(&caller->dialog, data + at, length - at, now);
        at += used;
    }
}

static void on_datagram(evutil_socket_t fd, short what UNUSED, void *context)
{
    uint8_t data[DATAGRAM_MAX];
    struct net_path path;
    struct ien172_message first;
    ssize_t length = net_receive(fd, data, sizeof data, &path);
    if (length <= 0 || path.broadcast || !ien172_read(IEN172_TO_SERVER, data, length, &first))
        return;
    struct caller *caller = find_caller(context, &path.peer);
    if (!caller && data[0] == IEN172_SET_TIME)
        caller = admit(context, &path, "udp");
    if (caller) {
        caller->path = path;
        serve_datagram(caller, data, length);
    }
}

struct ien172_server *ien172_server_create(struct event_base *loop, struct traf *traf)
{
    struct ien172_server *server = alloc_zero(1, sizeof *server);
    server->loop = loop;
    server->host.traf = traf;
    server->complaints = (struct throttle){.interval = 10 * SECOND, .burst = 5};
    return server;
}

bool ien172_server_listen(struct ien172_server *server, const struct address *address,
                          struct error *error)
{
    struct port *port = alloc_zero(1, sizeof *port);
    port->server = server;
    LIST_INSERT_HEAD(&server->ports, port, link);
    port->tcp = listener_open(server->loop, address, on_accept, port, error);
    int fd = port->tcp ? net_listen(address, SOCK_DGRAM, error) : -1;
    if (fd < 0)
        return false;
    net_option(fd, SOL_SOCKET, SO_RCVBUF, DATAGRAM_BUFFER);
    port->udp = event_new(server->loop, fd, EV_READ | EV_PERSIST, on_datagram, port);
    event_add(port->udp, NULL);
    return true;
}

void ien172_server_apply(struct ien172_server *server, const struct ien172_policy *policy)
{
    struct caller *caller;
    server->policy = policy;
    server->host.echo_port = policy->echo_port;
    server->host.sink_port = policy->sink_port;
    LIST_FOREACH (caller, &server->callers, link) {
        if (!prefix_list_allows(&policy->allowed, &caller->path.peer))
            dialog_close(&caller->dialog, "This host is no longer allowed");
    }
}

void ien172_server_stop(struct ien172_server *server)
{
    struct caller *next = LIST_FIRST(&server->callers);
    for (struct caller *caller = next; caller; caller = next) {
        next = LIST_NEXT(caller, link);
        dialog_close(&caller->dialog, "Server is shutting down");
        /* The loop will not run again. */
        if (caller->stream)
            send(bufferevent_getfd(caller->stream),
                 evbuffer_pullup(bufferevent_get_output(caller->stream), -1), backlog(caller),
                 MSG_NOSIGNAL);
        free_caller(caller);
    }
}

void ien172_server_destroy(struct ien172_server *server)
{
    struct port *next = LIST_FIRST(&server->ports);
    for (struct port *port = next; port; port = next) {
        next = LIST_NEXT(port, link);
        listener_close(port->tcp);
        if (port->udp) {
            int fd = event_get_fd(port->udp);
            event_free(port->udp);
            close(fd);
        }
        free(port);
    }
    free(server);
}
