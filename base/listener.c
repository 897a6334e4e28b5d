#include "base/listener.h"

#include <errno.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/net.h"
#include "base/throttle.h"

#define PAUSE (100 * MILLISECOND)

struct listener {
    struct evconnlistener *socket;
    struct event *resume;
    struct throttle complaints;
    listener_accept_fn *accept;
    void *context;
};

static void on_accept(struct evconnlistener *socket UNUSED, evutil_socket_t fd,
                      struct sockaddr *from, int length UNUSED, void *context)
{
    struct listener *listener = context;
    struct address peer = {0};
    address_from_sockaddr(from, &peer);
    listener->accept(fd, &peer, listener->context);
}

static void on_error(struct evconnlistener *socket, void *context)
{
    struct listener *listener = context;
    struct timeval pause = clock_timeval(PAUSE);
    int cause = errno;
    if (throttle_allow(&listener->complaints, clock_now()))
        log_warning("cannot accept a connection: %s%s", strerror(cause),
                    cause == EMFILE ? "; raise the limit on open files" : "");
    evconnlistener_disable(socket);
    evtimer_add(listener->resume, &pause);
}

static void on_resume(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct listener *listener = context;
    evconnlistener_enable(listener->socket);
}

struct listener *listener_adopt(struct event_base *loop, int fd, listener_accept_fn *accept,
                                void *context)
{
    struct listener *listener = alloc_zero(1, sizeof *listener);
    listener->accept = accept;
    listener->context = context;
    listener->complaints = (struct throttle){.interval = 10 * SECOND, .burst = 1};
    listener->resume = evtimer_new(loop, on_resume, listener);
    listener->socket = evconnlistener_new(loop, on_accept, listener,
                                          LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd);
    evconnlistener_set_error_cb(listener->socket, on_error);
    return listener;
}

struct listener *listener_open(struct event_base *loop, const struct address *address,
                               listener_accept_fn *accept, void *context, struct error *error)
{
    int fd = net_listen(address, SOCK_STREAM, error);
    return fd < 0 ? NULL : listener_adopt(loop, fd, accept, context);
}

void listener_close(struct listener *listener)
{
    if (!listener)
        return;
    evconnlistener_free(listener->socket);
    event_free(listener->resume);
    free(listener);
}
