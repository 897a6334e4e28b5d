#include "traf/reflect/datagram.h"

#include <netinet/ip.h>
#include <netinet/udp.h>
#include <string.h>

#include "base/clock.h"

/* What one message needs beside its header. */
struct message_parts {
    struct address peer;
    struct iovec piece;
    union {
        struct net_control path;
        char space[sizeof(struct net_control) + CMSG_SPACE(sizeof(struct timespec)) +
                   3 * CMSG_SPACE(sizeof(int))];
    } control;
};

void datagram_enable(int fd, int family, unsigned details)
{
    bool v6 = family == AF_INET6;
    int level = v6 ? IPPROTO_IPV6 : IPPROTO_IP;
    if (details & DATAGRAM_CLASS)
        net_option(fd, level, v6 ? IPV6_RECVTCLASS : IP_RECVTOS, 1);
    if (details & DATAGRAM_ARRIVAL) {
        net_option(fd, level, v6 ? IPV6_RECVHOPLIMIT : IP_RECVTTL, 1);
        net_option(fd, SOL_SOCKET, SO_TIMESTAMPNS, 1);
    }
    if (details & DATAGRAM_JOINED)
        net_option(fd, IPPROTO_UDP, UDP_GRO, 1);
}

void datagram_set_ttl(int fd, int family, int ttl)
{
    bool v6 = family == AF_INET6;
    net_option(fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_UNICAST_HOPS : IP_TTL, ttl);
}

static bool is(const struct cmsghdr *item, int level, int type)
{
    return item->cmsg_level == level && item->cmsg_type == type;
}

static int number_in(const struct cmsghdr *item)
{
    int number;
    memcpy(&number, CMSG_DATA(item), sizeof number);
    return number;
}

static void read_details(struct msghdr *message, struct datagram *datagram)
{
    datagram->segment = datagram->length;
    datagram->traffic_class = datagram->ttl = 0;
    datagram->arrived = 0;
    for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item)) {
        if (is(item, IPPROTO_UDP, UDP_GRO)) {
            datagram->segment = number_in(item);
        } else if (is(item, IPPROTO_IP, IP_TOS)) {
            datagram->traffic_class = *CMSG_DATA(item);
        } else if (is(item, IPPROTO_IPV6, IPV6_TCLASS)) {
            datagram->traffic_class = number_in(item);
        } else if (is(item, IPPROTO_IP, IP_TTL) || is(item, IPPROTO_IPV6, IPV6_HOPLIMIT)) {
            datagram->ttl = number_in(item);
        } else if (is(item, SOL_SOCKET, SCM_TIMESTAMPNS)) {
            struct timespec time;
            memcpy(&time, CMSG_DATA(item), sizeof time);
            datagram->arrived = clock_from_timespec(time);
        }
    }
    datagram->ecn = IPTOS_ECN(datagram->traffic_class);
    datagram->traffic_class = IPTOS_DSCP(datagram->traffic_class);
}

size_t datagram_receive(int fd, struct datagram *batch, size_t most)
{
    struct mmsghdr messages[DATAGRAM_BATCH_MAX];
    struct message_parts parts[DATAGRAM_BATCH_MAX];
    for (size_t i = 0; i < most; i++) {
        parts[i].piece = (struct iovec){batch[i].payload, batch[i].room};
        messages[i].msg_hdr = (struct msghdr){
            .msg_name = &parts[i].peer,
            .msg_namelen = sizeof parts[i].peer,
            .msg_iov = &parts[i].piece,
            .msg_iovlen = 1,
            .msg_control = &parts[i].control,
            .msg_controllen = sizeof parts[i].control,
        };
    }
    int count = recvmmsg(fd, messages, most, MSG_TRUNC, NULL);
    for (int i = 0; i < count; i++) {
        batch[i].length = messages[i].msg_len;
        net_path_read(&messages[i].msg_hdr, &batch[i].path);
        read_details(&messages[i].msg_hdr, &batch[i]);
    }
    return count < 0 ? 0 : count;
}

static void add_control(struct msghdr *message, int level, int type, const void *data,
                        size_t length)
{
    struct cmsghdr *item = (void *)((char *)message->msg_control + message->msg_controllen);
    memset(item, 0, CMSG_SPACE(length));
    item->cmsg_level = level;
    item->cmsg_type = type;
    item->cmsg_len = CMSG_LEN(length);
    memcpy(CMSG_DATA(item), data, length);
    message->msg_controllen += CMSG_SPACE(length);
}

static void address_reply(struct msghdr *message, struct message_parts *parts,
                          const struct datagram *datagram)
{
    bool v6 = datagram->path.peer.any.sa_family == AF_INET6;
    uint16_t segment = datagram->segment;
    parts->piece = (struct iovec){datagram->payload, datagram->length};
    *message = (struct msghdr){.msg_iov = &parts->piece, .msg_iovlen = 1};
    net_path_write(message, &datagram->path, &parts->control.path);
    if (datagram->traffic_class)
        add_control(message, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_TCLASS : IP_TOS,
                    &datagram->traffic_class, sizeof datagram->traffic_class);
    if (datagram->segment < datagram->length)
        add_control(message, IPPROTO_UDP, UDP_SEGMENT, &segment, sizeof segment);
}

/* UDP_SEGMENT is refused where a segment needs fragments, and by some devices. */
static void reply_unsegmented(int fd, const struct datagram *joined, struct datagram_total *sent)
{
    struct datagram part = *joined;
    for (size_t at = 0; at < joined->length; at += joined->segment) {
        struct msghdr message;
        struct message_parts parts;
        part.payload = joined->payload + at;
        part.length = joined->length - at < joined->segment ? joined->length - at : joined->segment;
        address_reply(&message, &parts, &part);
        if (sendmsg(fd, &message, 0) < 0)
            return;
        sent->datagrams++;
        sent->octets += part.length;
    }
}

struct datagram_total datagram_reply(int fd, struct datagram *const *replies, size_t count)
{
    struct mmsghdr messages[DATAGRAM_BATCH_MAX];
    struct message_parts parts[DATAGRAM_BATCH_MAX];
    struct datagram_total sent = {0};
    for (size_t i = 0; i < count; i++)
        address_reply(&messages[i].msg_hdr, &parts[i], replies[i]);

    /* sendmmsg stops at a message that fails. Skip that one, and send the rest. */
    for (size_t at = 0; at < count; at++) {
        int taken = sendmmsg(fd, messages + at, count - at, 0);
        for (; taken > 0 && at < count; taken--, at++) {
            sent.datagrams += datagram_count(replies[at]);
            sent.octets += replies[at]->length;
        }
        if (at < count && datagram_count(replies[at]) > 1)
            reply_unsegmented(fd, replies[at], &sent);
    }
    return sent;
}
