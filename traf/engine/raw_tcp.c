#include "traf/engine/raw_tcp.h"

#include <errno.h>
#include <linux/filter.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/checksum.h"
#include "base/clock.h"
#include "base/net.h"

#define SYN_SIZE 24 /* with its one option */
#define FLAGS_AT 13
#define CHECKSUM_AT 16
#define WINDOW 64240
#define SEGMENT_SIZE 1220 /* that any IPv6 path carries */
#define HEADERS_MAX 80    /* of IP, and TCP without options */
#define ERROR_SIZE_MAX 1500
#define CONTROL_SIZE 256
#define READS_A_TURN 64
#define SEND_TRIES 4
#define FLOWINFO 11 /* IPV6_FLOWINFO, which not every C library has */

/* The filter is locked, so that the socket can never be made to read connections. */
static bool filter_answers(int fd, sa_family_t family)
{
    struct sock_filter program[] = {
        BPF_STMT(family == AF_INET ? BPF_LDX | BPF_B | BPF_MSH : BPF_LDX | BPF_IMM, 0),
        BPF_STMT(BPF_LD | BPF_B | BPF_IND, FLAGS_AT),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, TH_ACK, 0, 2),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, TH_SYN | TH_RST, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, HEADERS_MAX),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    struct sock_fprog filter = {COUNT_OF(program), program};
    return setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof filter) == 0 &&
           net_option(fd, SOL_SOCKET, SO_LOCK_FILTER, 1);
}

/* The kernel copies each TCP packet of the host for a raw socket that listens. None is sent to a
 * multicast address. */
static bool listen_if(const struct raw_tcp *raw, bool listens)
{
    struct address local = {.any.sa_family = raw->socket.family};
    if (!listens)
        address_from_host(raw->socket.family == AF_INET ? "224.0.0.1" : "ff0e::1", 0, &local);
    return bind(raw->socket.fd, &local.any, address_length(&local)) == 0;
}

struct raw_tcp *raw_tcp_open(sa_family_t family)
{
    struct raw_tcp *raw = alloc_zero(1, sizeof *raw);
    int fd = socket(family, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_TCP);
    raw->socket = (struct raw_icmp){.fd = fd, .family = family};
    if (fd < 0 || !filter_answers(fd, family) || !listen_if(raw, false)) {
        raw_tcp_close(raw);
        return NULL;
    }
    socket_set_reports(fd, family, true);
    raw_icmp_set_up(&raw->socket);
    return raw;
}

void raw_tcp_close(struct raw_tcp *raw)
{
    if (raw)
        raw_icmp_close(&raw->socket);
    free(raw);
}

static struct syn *find(const struct raw_tcp *raw, uint32_t sequence, uint16_t source_port,
                        uint16_t port)
{
    struct syn *syn = LIST_FIRST(&raw->buckets[sequence % RAW_TCP_BUCKETS]);
    while (syn &&
           (syn->sequence != sequence || syn->source_port != source_port || syn->port != port))
        syn = LIST_NEXT(syn, by_sequence);
    return syn;
}

/* Returns whether there was any. */
static bool read_errors(struct raw_tcp *raw)
{
    uint8_t space[ERROR_SIZE_MAX];
    struct icmp_error error;
    int count = 0;
    for (; count < READS_A_TURN &&
           icmp_error_receive(raw->socket.fd, space, sizeof space, raw->timebase, &error);
         count++) {
        struct reader quoted = reader_of(error.quoted, error.quoted_length);
        uint16_t source_port = (uint16_t)reader_be(&quoted, 2);
        uint16_t port = (uint16_t)reader_be(&quoted, 2);
        struct syn *syn = find(raw, (uint32_t)reader_be(&quoted, 4), source_port, port);
        if (syn && !quoted.failed)
            syn->reported(syn, &error);
    }
    return count;
}

/* Returns whether there was one. */
static bool read_answer(struct raw_tcp *raw)
{
    alignas(struct cmsghdr) char control[CONTROL_SIZE];
    uint8_t headers[HEADERS_MAX];
    struct iovec piece = {headers, sizeof headers};
    struct msghdr message = {.msg_iov = &piece,
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    ssize_t length = recvmsg(raw->socket.fd, &message, 0);
    if (length <= 0)
        return false;
    struct reader reader = reader_of(headers, (size_t)length);
    reader_take(&reader, raw->socket.family == AF_INET ? 4U * (headers[0] & 0xfU) : 0);
    uint16_t port = (uint16_t)reader_be(&reader, 2);
    uint16_t source_port = (uint16_t)reader_be(&reader, 2);
    reader_take(&reader, 4);
    struct syn *syn = find(raw, (uint32_t)reader_be(&reader, 4) - 1, source_port, port);
    timebase_update(raw->timebase);
    if (syn && !reader.failed)
        syn->answered(syn, timebase_of_message(raw->timebase, &message));
    return true;
}

static void on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *raw)
{
    read_errors(raw);
    for (int count = 0; count < READS_A_TURN && read_answer(raw); count++)
        continue;
}

/* The checksum covers both addresses, the protocol and the length. In the sum, IPv6's header for
 * that comes to the same as IPv4's. */
static void write_syn(uint8_t out[SYN_SIZE], const struct syn *syn, const struct address *source,
                      const struct address *peer)
{
    uint8_t summed[SYN_SIZE + 2 * sizeof(struct in6_addr) + 4];
    struct writer writer = writer_of(summed, sizeof summed);
    size_t length;
    writer_be(&writer, 2, syn->source_port);
    writer_be(&writer, 2, syn->port);
    writer_be(&writer, 4, syn->sequence);
    writer_zeros(&writer, 4);
    writer_octet(&writer, SYN_SIZE / 4 << 4);
    writer_octet(&writer, TH_SYN);
    writer_be(&writer, 2, WINDOW);
    writer_zeros(&writer, 2 + 2);
    writer_octet(&writer, TCPOPT_MAXSEG);
    writer_octet(&writer, TCPOLEN_MAXSEG);
    writer_be(&writer, 2, SEGMENT_SIZE);
    const uint8_t *octets = address_octets(source, &length);
    writer_put(&writer, octets, length);
    writer_put(&writer, address_octets(peer, &(size_t){0}), length);
    writer_be(&writer, 2, IPPROTO_TCP);
    writer_be(&writer, 2, SYN_SIZE);
    store_be(summed + CHECKSUM_AT, 2, internet_checksum(summed, writer.at));
    memcpy(out, summed, SYN_SIZE);
}

static void add(struct raw_tcp *raw, struct event_base *loop, struct syn *syn)
{
    LIST_INSERT_HEAD(&raw->buckets[syn->sequence % RAW_TCP_BUCKETS], syn, by_sequence);
    if (raw->awaiting++)
        return;
    socket_ask_for_times(raw->socket.fd);
    listen_if(raw, true);
    raw->readable = event_new(loop, raw->socket.fd, EV_READ | EV_PERSIST, on_readable, raw);
    event_add(raw->readable, NULL);
}

int raw_tcp_send(struct raw_tcp *raw, struct event_base *loop, struct timebase *timebase,
                 struct syn *syn, const struct socket_options *options, const struct address *peer,
                 int64_t *at)
{
    uint8_t segment[SYN_SIZE];
    struct control_data control = {0};
    struct address to = *peer;
    int cause = raw_icmp_prepare(&raw->socket, peer, options, &control);
    if (cause)
        return cause;
    if (options->family == AF_INET6) /* as socket_aim does */
        control_data_add(&control, IPPROTO_IPV6, FLOWINFO, &(uint32_t){htonl(syn->source_port)},
                         sizeof(uint32_t));
    address_set_port(&to, 0); /* for a raw socket, that is the protocol */
    write_syn(segment, syn, &options->source, peer);
    struct iovec piece = {segment, sizeof segment};
    struct msghdr message = {.msg_name = &to,
                             .msg_namelen = address_length(&to),
                             .msg_iov = &piece,
                             .msg_iovlen = 1,
                             .msg_control = control.items,
                             .msg_controllen = control.length};
    raw->timebase = timebase;
    add(raw, loop, syn);
    /* The kernel fails one call for each ICMP error that waits. */
    for (int try = 0; try < SEND_TRIES; try++) {
        *at = clock_now();
        if (sendmsg(raw->socket.fd, &message,
                    MSG_NOSIGNAL | (options->dont_route ? MSG_DONTROUTE : 0)) >= 0)
            return 0;
        cause = errno;
        if (cause == EPERM || (!read_errors(raw) && try > 0))
            break;
    }
    raw_tcp_forget(raw, syn);
    return cause;
}

void raw_tcp_forget(struct raw_tcp *raw, struct syn *syn)
{
    on_readable(raw->socket.fd, EV_READ, raw);
    LIST_REMOVE(syn, by_sequence);
    if (--raw->awaiting)
        return;
    listen_if(raw, false);
    event_free(raw->readable);
    raw->readable = NULL;
}
