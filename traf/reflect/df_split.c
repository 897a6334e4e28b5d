#include "traf/reflect/df_split.h"

#include <errno.h>
#include <linux/filter.h>
#include <netinet/ip.h>
#include <unistd.h>

#include "base/net.h"
#include "base/util.h"

#define DF_BIT 14

/* The program gives the DF bit, as the index of a socket in the order of binding. */
static bool attach_program(int fd)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, SKF_NET_OFF + (int)offsetof(struct ip, ip_off)),
        BPF_STMT(BPF_ALU | BPF_AND | BPF_K, IP_DF),
        BPF_STMT(BPF_ALU | BPF_RSH | BPF_K, DF_BIT),
        BPF_STMT(BPF_RET | BPF_A, 0),
    };
    struct sock_fprog program = {.len = COUNT_OF(code), .filter = code};
    return setsockopt(fd, SOL_SOCKET, SO_ATTACH_REUSEPORT_CBPF, &program, sizeof program) == 0;
}

/* The first socket was bound without SO_REUSEPORT, so a port in use has already been refused. */
int df_split(int fd)
{
    struct address address;
    socklen_t length = sizeof address;
    int second = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (second < 0)
        return -1;
    if (getsockname(fd, &address.any, &length) == 0 &&
        net_option(fd, SOL_SOCKET, SO_REUSEPORT, 1) &&
        net_option(second, SOL_SOCKET, SO_REUSEPORT, 1) &&
        net_option(second, IPPROTO_IP, IP_PKTINFO, 1) && bind(second, &address.any, length) == 0 &&
        attach_program(second))
        return second;
    int cause = errno;
    close(second);
    net_option(fd, SOL_SOCKET, SO_REUSEPORT, 0);
    errno = cause;
    return -1;
}
