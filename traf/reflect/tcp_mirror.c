#include "traf/reflect/tcp_mirror.h"

#include <netinet/ip.h>
#include <netinet/tcp.h>

#include "base/bytes.h"
#include "base/net.h"

#define SYN_HEADERS_MAX 512 /* IP and TCP, with their options */

void tcp_mirror_listen(int fd)
{
    net_option(fd, IPPROTO_TCP, TCP_SAVE_SYN, 1);
}

/* On a TCP socket, IP_TOS and IPV6_TCLASS leave the ECN bits to the kernel. */
void tcp_mirror_accept(int fd)
{
    uint8_t syn[SYN_HEADERS_MAX];
    socklen_t length = sizeof syn;
    if (getsockopt(fd, IPPROTO_TCP, TCP_SAVED_SYN, syn, &length) != 0 || length < sizeof(struct ip))
        return;
    if (syn[0] >> 4 != IPVERSION) {
        /* IPv6's traffic class lies between the version and the flow label. */
        net_option(fd, IPPROTO_IPV6, IPV6_TCLASS, IPTOS_DSCP(load_be(syn, 2) >> 4));
        return;
    }
    net_option(fd, IPPROTO_IP, IP_TOS, IPTOS_DSCP(syn[offsetof(struct ip, ip_tos)]));
    if (!(load_be(syn + offsetof(struct ip, ip_off), 2) & IP_DF))
        net_option(fd, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
}
