#include "traf/engine/icmp_error.h"

#include <errno.h>
#include <netinet/icmp6.h>
#include <netinet/ip6.h>
#include <netinet/ip_icmp.h>
#include <stdalign.h>
#include <string.h>
#include <time.h>

#include <linux/errqueue.h>

#include "traf/engine/sockets.h"

#define ICMP6_REJECT_ROUTE 6
#define ICMP6_POLICY_FAIL 5
#define FIXED_QUOTE 128 /* RFC 4884, section 5.5 */
#define CONTROL_SIZE 256

/* 0 for a message that is advice. */
static int cause_of(const struct sock_extended_err *report)
{
    uint8_t type = report->ee_type;
    uint8_t code = report->ee_code;
    bool v4 = report->ee_origin == SO_EE_ORIGIN_ICMP;
    bool prohibited =
        v4 ? code == ICMP_NET_ANO || code == ICMP_HOST_ANO || code == ICMP_PKT_FILTERED
           : code == ICMP6_DST_UNREACH_ADMIN || code == ICMP6_POLICY_FAIL ||
                 code == ICMP6_REJECT_ROUTE;
    if (v4 ? type == ICMP_REDIRECT || type == ICMP_SOURCE_QUENCH : type == ND_REDIRECT)
        return 0;
    if (type == (v4 ? ICMP_TIME_EXCEEDED : ICMP6_TIME_EXCEEDED) && code == ICMP_EXC_TTL)
        return CAUSE_TTL_SPENT;
    if (type == (v4 ? ICMP_DEST_UNREACH : ICMP6_DST_UNREACH) && prohibited)
        return CAUSE_PROHIBITED;
    return (int)report->ee_errno;
}

bool icmp_error_read(struct msghdr *message, size_t length, size_t header_size,
                     const struct timebase *timebase, struct icmp_error *error)
{
    const struct sock_extended_err *report = control_data_find(message, IP_RECVERR, IPV6_RECVERR);
    if (!report ||
        (report->ee_origin != SO_EE_ORIGIN_ICMP && report->ee_origin != SO_EE_ORIGIN_ICMP6))
        return false;
    size_t ip_size =
        report->ee_origin == SO_EE_ORIGIN_ICMP ? sizeof(struct ip) : sizeof(struct ip6_hdr);
    const int *ttl = control_data_find(message, IP_TTL, IPV6_HOPLIMIT);
    uint16_t marked; /* ee_rfc4884.len, which older headers lack */
    memcpy(&marked, &report->ee_data, sizeof marked);
    *error = (struct icmp_error){
        .cause = cause_of(report),
        .type = report->ee_type,
        .code = report->ee_code,
        .at = timebase_of_message(timebase, message),
        .ttl = ttl ? (uint8_t)*ttl : 0,
        .quoted = message->msg_iov->iov_base,
        .quoted_length = length,
        .extensions_at = marked ? marked : FIXED_QUOTE - ip_size - header_size,
        .sequence = -1,
    };
    if (!address_from_sockaddr(SO_EE_OFFENDER(report), &error->reporter))
        error->reporter = (struct address){0};
    return error->cause;
}

bool icmp_error_receive(int fd, uint8_t *space, size_t size, struct timebase *timebase,
                        struct icmp_error *error)
{
    alignas(struct cmsghdr) char control[CONTROL_SIZE];
    struct iovec piece = {.iov_len = size};
    piece.iov_base = space;
    for (;;) {
        struct msghdr message = {.msg_iov = &piece,
                                 .msg_iovlen = 1,
                                 .msg_control = control,
                                 .msg_controllen = sizeof control};
        ssize_t length = recvmsg(fd, &message, MSG_ERRQUEUE | MSG_DONTWAIT);
        if (length < 0)
            return false;
        timebase_update(timebase);
        if (icmp_error_read(&message, (size_t)length, 0, timebase, error))
            return true;
    }
}

const char *icmp_error_text(int cause)
{
    switch (cause) {
    case CAUSE_TTL_SPENT:
        return "the TTL ran out";
    case CAUSE_PROHIBITED:
        return "it is administratively prohibited";
    case EMSGSIZE:
        return "the packet is too big";
    case ECONNREFUSED:
        return "it is rejected as \"port unreachable\"";
    default:
        return strerror(cause);
    }
}
