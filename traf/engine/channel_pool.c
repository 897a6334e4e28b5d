#include <errno.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include <linux/sockios.h>

#include "base/crc32.h"
#include "base/net.h"
#include "traf/engine/channel_state.h"

#define BUFFER_SIZE (4 << 20) /* asked of the kernel, which may give less */
/* A shared socket's buffer has this much for each packet a second. The kernel charges about 1 KB
 * for a small packet, so replies can wait for a quarter of a second. */
#define BUFFER_FOR_LOAD 256
#define CANDIDATES_MAX 8         /* sockets that a newcomer tries, before it opens another */
#define SUSPECTS_PRIVATE_MAX 512 /* sockets that a worker opens before suspects share */

struct channel_pool *channel_pool_create(struct event_base *loop, struct timebase *timebase,
                                         size_t private_max, struct raw_icmp raw[CHANNEL_FAMILIES])
{
    struct channel_pool *pool = alloc_zero(1, sizeof *pool);
    pool->loop = loop;
    pool->timebase = timebase;
    pool->private_max = private_max;
    pool->raw = raw;
    pool->used = RECEIVE_BATCH;
    for (size_t i = 0; i < SHELVES; i++)
        TAILQ_INIT(&pool->shelves[i]);
    return pool;
}

void channel_pool_destroy(struct channel_pool *pool)
{
    if (pool)
        members_release(&pool->members);
    free(pool);
}

static bool is_same_kind(const struct channel_kind *a, const struct channel_kind *b)
{
    return a->icmp == b->icmp && a->has_replies == b->has_replies &&
           a->has_tokens == b->has_tokens && a->suspect == b->suspect &&
           socket_options_equal(&a->options, &b->options);
}

static struct shelf *shelf_of(struct channel_pool *pool, const struct channel_kind *kind)
{
    const struct socket_options *options = &kind->options;
    const uint32_t fields[] = {options->family,   options->interface,     options->dscp,
                               options->ttl,      options->dont_fragment, kind->icmp,
                               kind->has_replies, kind->has_tokens,       kind->suspect};
    size_t length;
    const uint8_t *source = address_octets(&options->source, &length);
    return &pool->shelves[crc32_add(crc32_add(0, fields, sizeof fields), source, length) % SHELVES];
}

static int buffer_size(int fd, int option)
{
    int size = 0;
    getsockopt(fd, SOL_SOCKET, option, &size, &(socklen_t){sizeof size});
    return size;
}

static bool is_roomy(const struct channel *channel)
{
    int queued = 0;
    ioctl(channel->fd, SIOCOUTQ, &queued);
    return queued < buffer_size(channel->fd, SO_SNDBUF) / 4;
}

/* Without tokens, only the peer tells whose a reply is. */
static bool has_room_for(const struct channel *channel, const struct channel_member *newcomer,
                         enum channel_company company)
{
    return channel->load + newcomer->load <= channel->load_max &&
           (newcomer->has_token || !channel->kind.has_replies ||
            !members_by_peer(&channel->pool->members, channel, newcomer->peer, NULL)) &&
           (company == COMPANY_ANY || is_roomy(channel));
}

/* A socket that will not do goes to the back, so that the next search begins with others. */
static struct channel *find_shared(struct channel_pool *pool, const struct channel_member *member,
                                   const struct channel_kind *kind, enum channel_company company,
                                   size_t tries)
{
    struct shelf *shelf = shelf_of(pool, kind);
    const struct channel *last = TAILQ_LAST(shelf, shelf);
    for (struct channel *channel = NULL; channel != last && tries-- > 0;) {
        channel = TAILQ_FIRST(shelf);
        if (is_same_kind(&channel->kind, kind) && has_room_for(channel, member, company))
            return channel;
        TAILQ_REMOVE(shelf, channel, on_shelf);
        TAILQ_INSERT_TAIL(shelf, channel, on_shelf);
    }
    return NULL;
}

static void ask_for_ttl(int fd, sa_family_t family)
{
    bool v6 = family == AF_INET6;
    net_option(fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_RECVHOPLIMIT : IP_RECVTTL, 1);
}

static void ask_for_arrivals(int fd, const struct channel_kind *kind)
{
    bool v6 = kind->options.family == AF_INET6;
    socket_ask_for_times(fd);
    net_option(fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_RECVTCLASS : IP_RECVTOS, 1);
    if (kind->icmp || kind->options.source_port)
        ask_for_ttl(fd, kind->options.family);
}

static struct channel *add_channel(struct channel_pool *pool, int fd,
                                   const struct channel_kind *kind)
{
    struct channel *channel = alloc_zero(1, sizeof *channel);
    channel->pool = pool;
    channel->kind = *kind;
    channel->fd = fd;
    channel->readable =
        event_new(pool->loop, fd, EV_READ | EV_PERSIST, channel_on_readable, channel);
    event_add(channel->readable, NULL);
    if (kind->has_replies)
        ask_for_arrivals(fd, kind);
    pool->count++;
    return channel;
}

static struct channel *open_channel(struct channel_pool *pool, const struct channel_kind *kind,
                                    bool shareable, enum run_fault *fault, struct error *error)
{
    int fd;
    *fault = socket_open(&kind->options, kind->icmp ? SOCKET_ICMP : SOCKET_UDP, &fd, error);
    if (*fault)
        return NULL;
    socket_set_reports(fd, kind->options.family, true);
    net_option(fd, SOL_SOCKET, SO_SNDBUF, BUFFER_SIZE);
    if (kind->has_replies && !net_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_SIZE))
        net_option(fd, SOL_SOCKET, SO_RCVBUF, BUFFER_SIZE);
    struct channel *channel = add_channel(pool, fd, kind);
    if (shareable) {
        channel->load_max = buffer_size(fd, SO_RCVBUF) / BUFFER_FOR_LOAD;
        channel->shelf = shelf_of(pool, kind);
        TAILQ_INSERT_HEAD(channel->shelf, channel, on_shelf);
    }
    return channel;
}

static struct channel *choose(struct channel_pool *pool, const struct channel_member *member,
                              const struct channel_kind *kind, enum channel_company company,
                              enum run_fault *fault, struct error *error)
{
    bool shares = company != COMPANY_NONE;
    struct channel *channel = NULL;
    if (shares && pool->count >= (kind->suspect ? SUSPECTS_PRIVATE_MAX : pool->private_max))
        channel = find_shared(pool, member, kind, company, CANDIDATES_MAX);
    if (!channel)
        channel = open_channel(pool, kind, shares, fault, error);
    if (!channel && shares && *fault == FAULT_SHORTAGE)
        channel = find_shared(pool, member, kind, company, SIZE_MAX);
    return channel;
}

/* A socket of its own would refuse a source address that no interface has. */
static struct channel *choose_raw(struct channel_pool *pool, size_t family,
                                  const struct channel_kind *kind, enum run_fault *fault,
                                  struct error *error)
{
    int fd = -1;
    struct socket_options any_port = kind->options;
    any_port.source_port = 0;
    if (any_port.source.any.sa_family)
        *fault = socket_open(&any_port, SOCKET_UDP, &fd, error);
    if (fd >= 0)
        close(fd);
    if (*fault == FAULT_CONNECTION)
        return NULL;
    if (!pool->raw_channels[family]) {
        pool->raw_channels[family] = add_channel(pool, pool->raw[family].fd, kind);
        pool->raw_channels[family]->raw = &pool->raw[family];
        raw_icmp_listen(&pool->raw[family], true);
    }
    return pool->raw_channels[family];
}

enum run_fault channel_join(struct channel_pool *pool, struct channel_member *member,
                            const struct channel_need *need, struct error *error)
{
    struct channel_kind kind = {*need->options, need->icmp, need->has_replies, member->has_token,
                                need->company == COMPANY_SUSPECTS};
    size_t family = need->options->family == AF_INET6;
    enum run_fault fault = FAULT_NONE;
    struct channel *channel = need->icmp && pool->raw[family].fd >= 0
                                  ? choose_raw(pool, family, &kind, &fault, error)
                                  : choose(pool, member, &kind, need->company, &fault, error);
    if (!channel)
        return fault;
    if (need->wants_ttl)
        ask_for_ttl(channel->fd, kind.options.family);
    pool->listener = need->listener;
    member->channel = channel;
    members_add(&pool->members, member);
    channel->was_shared |= channel->count || channel->raw;
    channel->count++;
    channel->member_sum += (uintptr_t)member;
    channel->load += member->load;
    return FAULT_NONE;
}

int channel_connect(struct channel_member *member)
{
    const struct channel *channel = member->channel;
    const struct sockaddr nowhere = {.sa_family = AF_UNSPEC};
    if (member->connected && connect(channel->fd, &nowhere, sizeof nowhere) != 0)
        return errno;
    int cause = socket_aim(channel->fd, &channel->kind.options, member->peer);
    member->connected = !cause;
    return cause;
}

void channel_follow_peer(struct channel_member *member)
{
    struct members *members = &member->channel->pool->members;
    members_remove(members, member);
    members_add(members, member);
    if (member->connected)
        channel_connect(member);
}

uint16_t channel_port(const struct channel *channel)
{
    struct address local = {.any.sa_family = channel->kind.options.family};
    /* It is EINVAL for one that has a port already. */
    if (bind(channel->fd, &local.any, address_length(&local)) != 0 && errno != EINVAL)
        return 0;
    getsockname(channel->fd, &local.any, &(socklen_t){sizeof local});
    return address_port(&local);
}

bool channel_is_shared(const struct channel *channel)
{
    return channel->count > 1 && !channel->raw;
}

static void close_channel(struct channel *channel)
{
    struct channel_pool *pool = channel->pool;
    if (channel->shelf)
        TAILQ_REMOVE(channel->shelf, channel, on_shelf);
    pool->count--;
    event_free(channel->readable);
    if (channel->raw) {
        raw_icmp_listen(channel->raw, false);
        pool->raw_channels[channel->raw - pool->raw] = NULL;
    } else {
        close(channel->fd);
    }
    free(channel);
}

void channel_leave(struct channel_member *member)
{
    struct channel *channel = member->channel;
    channel_pool_read_stamps(channel->pool);
    members_remove(&channel->pool->members, member);
    member->channel = NULL;
    channel->member_sum -= (uintptr_t)member;
    channel->load -= member->load;
    if (--channel->count == 0)
        close_channel(channel);
}
