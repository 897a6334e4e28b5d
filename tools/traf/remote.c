#include "tools/traf/remote.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/loop.h"
#include "base/net.h"
#include "base/text.h"

#define ANSWER_TIME (10 * SECOND)
#define PARTING_TIME (2 * SECOND)
#define NO_ANSWER "no answer in 10 seconds"
#define NOT_ALLOWED "; is this host in its \"traf allow\"? Its log says why"
#define BACKLOG_MAX (1 << 20)
#define DATAGRAM_MAX 65536
#define DATAGRAM_BUFFER (1 << 20)

static void try_next_address(struct remote *remote, const char *last_cause);

static void close_socket(struct remote *remote)
{
    if (remote->stream)
        bufferevent_free(remote->stream);
    if (remote->datagrams) {
        int fd = event_get_fd(remote->datagrams);
        event_free(remote->datagrams);
        close(fd);
    }
    remote->stream = NULL;
    remote->datagrams = NULL;
}

static void shut(struct remote *remote, enum remote_state state)
{
    /* Over UDP the server cannot see us leave. */
    if (remote->datagrams && !remote->user.ended)
        remote_ask(remote, IEN172_END_SESSION, 0);
    lookup_cancel(remote->lookup);
    remote->lookup = NULL;
    close_socket(remote);
    evtimer_del(remote->timer);
    user_clear(&remote->user);
    remote->state = state;
}

static void meet_fate(struct remote *remote)
{
    struct console *console = remote->set->console;
    if (remote->state == REMOTE_CONNECTING) {
        console_fail(console, STATUS_UNREACHABLE, "%s: cannot connect: %s", remote->name,
                     remote->fate);
        shut(remote, REMOTE_CLOSED);
        return;
    }
    console_warn(console, "%s: server lost: %s", remote->name, remote->fate);
    remote->set->lost_one = true;
    shut(remote, REMOTE_LOST);
}

void remote_give_up(struct remote *remote, const char *why)
{
    text_copy(remote->fate, sizeof remote->fate, why);
    meet_fate(remote);
}

static void on_failure(struct remote *remote, const char *cause)
{
    if (remote->state == REMOTE_CONNECTING)
        try_next_address(remote, cause);
    else
        remote_give_up(remote, cause);
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct remote *remote = context;
    int64_t deadline = user_tick(&remote->user, clock_now());
    if (deadline == CLOCK_NEVER) {
        remote_give_up(remote, "it has answered no echo request for 2 minutes");
        return;
    }
    loop_timer_at(remote->timer, deadline);
    /* The datagram that said that a job is complete may have been lost. */
    for (size_t number = 0; remote->udp && number < IEN172_JOB_NUMBERS; number++)
        if (remote->user.jobs[number] && user_job_runs(remote->user.jobs[number]))
            remote_ask(remote, IEN172_JOB_STATE, number);
}

/* Returns how many octets made whole messages. */
static size_t take_messages(struct remote *remote, const uint8_t *data, size_t size)
{
    int64_t now = clock_now();
    size_t at = 0;
    for (size_t used = 1; used && at < size && !remote->user.ended; at += used)
        used = user_receive(&remote->user, data + at, size - at, now);
    return at;
}

static void follow_user(struct remote *remote)
{
    bool connecting = remote->state == REMOTE_CONNECTING;
    if (*remote->fate)
        meet_fate(remote);
    else if (remote->user.ended ||
             (connecting && !remote->user.greeted && !remote->user.awaited_count))
        shut(remote, REMOTE_CLOSED);
    else if (connecting && remote->user.greeted)
        remote->state = REMOTE_UP;
    else if (remote->stream &&
             evbuffer_get_length(bufferevent_get_output(remote->stream)) > BACKLOG_MAX)
        remote_give_up(remote, "it sends requests and reads no replies");
}

static void on_stream_data(struct bufferevent *stream, void *context)
{
    struct evbuffer *input = bufferevent_get_input(stream);
    evbuffer_drain(input,
                   take_messages(context, evbuffer_pullup(input, -1), evbuffer_get_length(input)));
    follow_user(context);
}

static void on_stream_end(struct bufferevent *stream UNUSED, short what, void *context)
{
    struct remote *remote = context;
    if (!(what & BEV_EVENT_EOF) && errno != ECONNRESET && errno != EPIPE)
        on_failure(remote, strerror(errno));
    else if (remote->state == REMOTE_CONNECTING)
        on_failure(remote, "it closed the connection at once" NOT_ALLOWED);
    else
        on_failure(remote, "it closed the connection");
}

static void on_datagram(evutil_socket_t fd, short what UNUSED, void *context)
{
    uint8_t data[DATAGRAM_MAX];
    ssize_t length = recv(fd, data, sizeof data, 0);
    if (length < 0 && errno != EAGAIN) {
        on_failure(context, strerror(errno));
    } else if (length > 0) {
        take_messages(context, data, length);
        follow_user(context);
    }
}

static void send_to(void *context, const uint8_t *octets, size_t length)
{
    struct remote *remote = context;
    if (remote->stream)
        bufferevent_write(remote->stream, octets, length);
    else
        send(event_get_fd(remote->datagrams), octets, length, 0);
}

static void hear(void *context, const struct ien172_message *message, const struct user_job *job,
                 bool asked)
{
    struct remote *remote = context;
    remote->set->hear(remote->set->context, remote, message, job, asked);
}

static bool open_socket(struct remote *remote, const struct address *address)
{
    struct event_base *loop = remote->set->console->loop;
    int type = remote->udp ? SOCK_DGRAM : SOCK_STREAM;
    int fd = socket(address->any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    if (connect(fd, &address->any, address_length(address)) != 0 && errno != EINPROGRESS) {
        close(fd);
        return false;
    }
    if (remote->udp) {
        net_option(fd, SOL_SOCKET, SO_RCVBUF, DATAGRAM_BUFFER);
        remote->datagrams = event_new(loop, fd, EV_READ | EV_PERSIST, on_datagram, remote);
        event_add(remote->datagrams, NULL);
    } else {
        net_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
        remote->stream = bufferevent_socket_new(loop, fd, BEV_OPT_CLOSE_ON_FREE);
        bufferevent_setcb(remote->stream, on_stream_data, NULL, on_stream_end, remote);
        bufferevent_enable(remote->stream, EV_READ);
    }
    return true;
}

static void try_next_address(struct remote *remote, const char *last_cause)
{
    close_socket(remote);
    while (remote->addresses_tried < remote->address_count) {
        struct address *address = &remote->addresses[remote->addresses_tried++];
        address_set_port(address, remote->port);
        if (open_socket(remote, address)) {
            user_start(&remote->user, clock_now());
            loop_timer_at(remote->timer, user_tick(&remote->user, clock_now()));
            remote_ask(remote, IEN172_SET_TIME, 0);
            return;
        }
        last_cause = strerror(errno);
    }
    remote_give_up(remote, last_cause);
}

static void on_found(const struct lookup_result *result, void *context)
{
    struct remote *remote = context;
    remote->lookup = NULL;
    memcpy(remote->addresses, result->addresses, sizeof remote->addresses);
    remote->address_count = result->address_count;
    try_next_address(remote, result->failure);
}

void remote_connect(struct remotes *set, const char *name, const char *host, uint16_t port,
                    bool udp)
{
    struct remote *remote = alloc_zero(1, sizeof *remote);
    remote->set = set;
    remote->name = alloc_text(name);
    remote->port = port;
    remote->udp = udp;
    remote->user.send = send_to;
    remote->user.hear = hear;
    remote->user.context = remote;
    remote->timer = evtimer_new(set->console->loop, on_timer, remote);
    remote->lookup = resolver_find_host(set->resolver, host, AF_UNSPEC, on_found, remote);
    set->items = alloc_append(set->items, set->count, sizeof remote);
    set->items[set->count++] = remote;
}

struct remote *remote_find(const struct remotes *set, const char *name)
{
    for (size_t i = 0; i < set->count; i++)
        if (strcasecmp(set->items[i]->name, name) == 0)
            return set->items[i];
    return NULL;
}

void remote_ask(struct remote *remote, enum ien172_opcode opcode, uint8_t job)
{
    remote->asked_at = clock_now();
    user_ask(&remote->user, &(struct ien172_message){
                                .opcode = opcode,
                                .job = job,
                                .version = IEN172_VERSION,
                                .time = clock_wall() / SECOND,
                            });
}

static bool owes_reply(const struct remote *remote)
{
    return remote->state == REMOTE_CONNECTING || remote->user.awaited_count;
}

/* A signal does not cut short the wait for a reply, or a job might start that we know nothing of.
 */
static bool settled(const struct console *console, const void *context)
{
    const struct remotes *set = context;
    for (size_t i = 0; i < set->count; i++) {
        const struct remote *remote = set->items[i];
        if (owes_reply(remote) && !(console->signal && remote->state == REMOTE_CONNECTING))
            return false;
    }
    return true;
}

static size_t replies_owed(const struct remotes *set)
{
    size_t count = 0;
    for (size_t i = 0; i < set->count; i++)
        count += set->items[i]->user.awaited_count;
    return count;
}

/* Over a slow line, the states of many jobs take longer than any one may. */
static bool await_replies(struct remotes *set)
{
    for (size_t before = SIZE_MAX, owed; (owed = replies_owed(set)) < before; before = owed)
        if (console_wait(set->console, settled, set, clock_now() + ANSWER_TIME))
            return true;
    return false;
}

void remotes_settle(struct remotes *set)
{
    bool in_time = await_replies(set);
    for (size_t i = 0; i < set->count; i++) {
        struct remote *remote = set->items[i];
        if (!owes_reply(remote))
            continue;
        if (in_time) {
            remote_give_up(remote, "interrupted");
        } else if (!remote->udp) {
            remote_give_up(remote, NO_ANSWER);
        } else if (remote->state == REMOTE_CONNECTING) {
            remote_give_up(remote, NO_ANSWER NOT_ALLOWED);
        } else {
            console_fail(set->console, STATUS_UNREACHABLE,
                         "%s: " NO_ANSWER "; a datagram may be lost", remote->name);
            user_stop_waiting(&remote->user);
        }
    }
}

void remotes_disconnect(struct remotes *set)
{
    for (size_t i = 0; i < set->count; i++)
        if (set->items[i]->chosen && set->items[i]->state == REMOTE_UP)
            remote_ask(set->items[i], IEN172_END_SESSION, 0);
    console_wait(set->console, settled, set, clock_now() + PARTING_TIME);
    for (size_t i = 0; i < set->count; i++)
        if (set->items[i]->chosen)
            shut(set->items[i], REMOTE_CLOSED);
}

void remotes_sweep(struct remotes *set)
{
    size_t kept = 0;
    for (size_t i = 0; i < set->count; i++) {
        struct remote *remote = set->items[i];
        if (remote->state != REMOTE_CLOSED) {
            set->items[kept++] = remote;
            continue;
        }
        event_free(remote->timer);
        free(remote->name);
        free(remote);
    }
    set->count = kept;
}
