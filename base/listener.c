#include "base/listener.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/net.h"
#include "base/throttle.h"

#define PAUSE (100 * MILLISECOND)
#define ACCEPTS_PER_TURN 64 /* so that a flood of connections does not hold up the loop */

struct listener {
    int fd;
    struct event *readable, *resume;
    struct throttle complaints;
    listener_accept_fn *accept;
    listener_relief_fn *relieve;
    void *context;
    bool accepting, closed;
};

static bool accept_one(struct listener *listener)
{
    struct sockaddr_storage from;
    socklen_t length = sizeof from;
    int fd = accept4(listener->fd, (struct sockaddr *)&from, &length, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0)
        return false;
    struct address peer = {0};
    address_from_sockaddr((struct sockaddr *)&from, &peer);
    listener->accept(fd, &peer, listener->context);
    return true;
}

static void recover(struct listener *listener, int cause)
{
    if (cause == EAGAIN || cause == EINTR || cause == ECONNABORTED)
        return;
    bool shortage = cause == EMFILE || cause == ENFILE;
    bool relieved = shortage && listener->relieve && listener->relieve(listener->context);
    if (throttle_allow(&listener->complaints, clock_now()))
        log_warning("%s: %s%s",
                    relieved ? "a connection needs the reserve" : "cannot accept a connection",
                    strerror(cause), shortage ? "; raise the limit on open files" : "");
    if (relieved && accept_one(listener))
        return;
    event_del(listener->readable);
    loop_timer_at(listener->resume, clock_now() + PAUSE);
}

static void on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct listener *listener = context;
    size_t count = 0;
    listener->accepting = true;
    while (count < ACCEPTS_PER_TURN && !listener->closed && accept_one(listener))
        count++;
    /* Linux gives EMFILE even when nobody waits, so only the first failure is known to matter. */
    if (count == 0)
        recover(listener, errno);
    listener->accepting = false;
    if (listener->closed)
        free(listener);
}

static void on_resume(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct listener *listener = context;
    event_add(listener->readable, NULL);
}

struct listener *listener_adopt(struct event_base *loop, int fd, listener_accept_fn *accept,
                                void *context)
{
    struct listener *listener = alloc_zero(1, sizeof *listener);
    listener->fd = fd;
    listener->accept = accept;
    listener->context = context;
    listener->complaints = (struct throttle){.interval = 10 * SECOND, .burst = 1};
    listener->resume = evtimer_new(loop, on_resume, listener);
    listener->readable = event_new(loop, fd, EV_READ | EV_PERSIST, on_readable, listener);
    event_add(listener->readable, NULL);
    return listener;
}

struct listener *listener_open(struct event_base *loop, const struct address *address,
                               listener_accept_fn *accept, void *context, struct error *error)
{
    int fd = net_listen(address, SOCK_STREAM, error);
    return fd < 0 ? NULL : listener_adopt(loop, fd, accept, context);
}

void listener_on_shortage(struct listener *listener, listener_relief_fn *relieve)
{
    listener->relieve = relieve;
}

void listener_close(struct listener *listener)
{
    if (!listener)
        return;
    event_free(listener->readable);
    event_free(listener->resume);
    close(listener->fd);
    listener->closed = true;
    if (!listener->accepting)
        free(listener);
}
