#include "agent/snmp/service.h"

#include <poll.h>

#include "agent/snmp/embedded.h"
#include "agent/snmp/handler.h"
#include "agent/snmp/netsnmp.h"
#include "agent/snmp/notice.h"
#include "agent/snmp/sinks.h"
#include "agent/snmp/subagent.h"
#include "base/clock.h"
#include "base/loop.h"

#define NOTICES_PER_TURN 8 /* between which requests are answered */
#define STOP_PATIENCE (250 * MILLISECOND)

struct service {
    struct bridge *bridge;
    struct handler *handler;
    struct mailbox *mailbox;
    struct notice_queue notices;
    bool subagent;
    pthread_t thread;
    bool started;  /* the control thread's */
    bool stopping; /* the service's own thread's */
};

/* A service whose thread did not stop in time. That thread may still end before the process does,
 * and a leak checker would then find no pointer to what it was left with. */
static struct service *volatile abandoned;

struct service *service_create(struct bridge *bridge, bool subagent, struct error *error)
{
    struct mailbox *mailbox = mailbox_create(NULL, error);
    if (!mailbox)
        return NULL;
    struct service *service = alloc_zero(1, sizeof *service);
    service->bridge = bridge;
    service->mailbox = bridge->snmp = mailbox;
    service->subagent = subagent;
    pthread_mutex_init(&service->notices.lock, NULL);
    return service;
}

/* net-snmp's write to a master blocks, so notices stay in their queue while there is no room. */
static bool can_send(const struct service *service)
{
    if (!service->subagent)
        return true;
    struct pollfd master = {.fd = subagent_fd(), .events = POLLOUT};
    return poll(&master, 1, 0) == 1 && master.revents == POLLOUT;
}

/* Returns whether more could be sent at once. */
static bool send_notices(struct service *service, size_t most)
{
    for (; notice_waiting(&service->notices) && can_send(service); most--) {
        if (most == 0)
            return true;
        notice_send_next(&service->notices, &service->bridge->catalog);
    }
    return false;
}

/* Waits for a socket, the mailbox, net-snmp's next timer or the deadline. A master that makes room
 * for notices also answers them, which ends the wait. */
static bool wait_for_input(struct service *service, netsnmp_large_fd_set *readable,
                           int64_t deadline)
{
    int mailbox = mailbox_fd(service->mailbox);
    int count = mailbox + 1;
    int forever = deadline == CLOCK_NEVER;
    struct timeval timeout = clock_timeval(forever ? 0 : deadline - clock_now());
    NETSNMP_LARGE_FD_ZERO(readable);
    NETSNMP_LARGE_FD_SET(mailbox, readable);
    snmp_select_info2(&count, readable, &timeout, &forever);
    return netsnmp_large_fd_set_select(count, readable, NULL, NULL,
                                       forever && deadline == CLOCK_NEVER ? NULL : &timeout) > 0;
}

static void *run(void *argument)
{
    struct service *service = argument;
    netsnmp_large_fd_set readable;
    netsnmp_large_fd_set_init(&readable, FD_SETSIZE);
    while (!service->stopping) {
        int64_t deadline =
            service->subagent ? subagent_keep_connected(service->handler) : CLOCK_NEVER;
        if (send_notices(service, NOTICES_PER_TURN))
            deadline = 0;
        if (wait_for_input(service, &readable, deadline)) {
            /* Mail comes first, so that no request is judged by lines that a reload replaced. */
            if (NETSNMP_LARGE_FD_ISSET(mailbox_fd(service->mailbox), &readable))
                mailbox_run(service->mailbox);
            snmp_read2(&readable);
        }
        snmp_timeout();
        sinks_attend();
        run_alarms();
        netsnmp_check_outstanding_agent_requests();
    }
    send_notices(service, NOTICES_MAX);
    netsnmp_large_fd_set_cleanup(&readable);
    return NULL;
}

bool service_start(struct service *service, struct error *error)
{
    service->handler = handler_create(service->bridge);
    service->started = loop_thread_start(&service->thread, "snmp", run, service, error);
    return service->started;
}

static void wake(void *argument UNUSED)
{
}

bool service_notify(struct service *service, service_notice_fn *add, const void *subject)
{
    size_t waiting = add(&service->notices, &service->bridge->catalog, subject);
    if (waiting == 1)
        mailbox_post(service->mailbox, wake, NULL);
    return waiting > 0;
}

static void apply_lines(void *lines)
{
    embedded_reload(lines);
    lines_clear(lines);
    free(lines);
}

void service_reload(struct service *service, struct lines *lines)
{
    struct lines *taken = alloc_zero(1, sizeof *taken);
    *taken = *lines;
    *lines = (struct lines){0};
    mailbox_post(service->mailbox, apply_lines, taken);
}

static void begin_stopping(void *service)
{
    ((struct service *)service)->stopping = true;
}

/* net-snmp is not shut down: that would wait for the master, which learns all that it needs from
 * the closing of the socket. */
bool service_destroy(struct service *service)
{
    if (service->started) {
        struct timespec limit = clock_timespec(clock_wall() + STOP_PATIENCE);
        mailbox_post(service->mailbox, begin_stopping, service);
        if (pthread_timedjoin_np(service->thread, NULL, &limit) != 0) {
            pthread_detach(service->thread);
            abandoned = service;
            return false;
        }
    }
    mailbox_destroy(service->mailbox);
    notice_discard_all(&service->notices);
    pthread_mutex_destroy(&service->notices.lock);
    handler_destroy(service->handler);
    free(service);
    return true;
}
