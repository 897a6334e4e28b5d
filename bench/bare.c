/* The least that a program can do to move packets over loopback: the yardstick of the generator's
 * benchmarks. Each mode prints one number, which is 0 for one that only sends.
 *
 *     bare count PORT       datagrams a second that arrive, with no GRO, until they stop
 *     bare segment PORT     sends 64-octet datagrams with UDP_SEGMENT
 *     bare batch PORT       sends them with sendmmsg
 *     bare drain PORT       bits a second that it reads from one TCP connection
 *     bare stream PORT      sends over TCP, 512 KiB at a time
 *     bare ping PORT        sends 1,000 datagrams a second; prints the median round trip in us
 *     bare icmp 0           pings 5,000 hosts a second, 50 at a time, with the kernel's stamps */
#include <netinet/ip_icmp.h>
#include <netinet/udp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <linux/net_tstamp.h>

#include "base/clock.h"
#include "base/net.h"

#define SIZE 64
#define BATCH 64
#define READ_SIZE 131072 /* as iperf3's server */
#define SPAN (2 * SECOND)
#define SILENCE (200 * MILLISECOND)
#define PINGS (SPAN / MILLISECOND)
#define HOSTS 5000
#define HOSTS_AT_ONCE 50
#define FIRST_HOST 0x7f010001U
#define ICMP_FILTER 1

static char buffer[512 * 1024];
static struct mmsghdr messages[BATCH];
static struct iovec piece = {buffer, SIZE};

static double count(int fd)
{
    net_option(fd, SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20);
    puts("ready");
    fflush(stdout);
    recv(fd, buffer, SIZE, 0);
    struct timeval silence = clock_timeval(SILENCE);
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &silence, sizeof silence);
    int64_t first = clock_now();
    int64_t last = first + 1;
    int64_t total = 0;
    for (int got; (got = recvmmsg(fd, messages, BATCH, MSG_WAITFORONE, NULL)) > 0; total += got)
        last = clock_now();
    return (double)total * SECOND / (double)(last - first);
}

static double segment(int fd)
{
    net_option(fd, SOL_UDP, UDP_SEGMENT, SIZE);
    for (int64_t end = clock_now() + SPAN; clock_now() < end;)
        send(fd, buffer, (size_t)SIZE * BATCH, 0);
    return 0;
}

static double batch(int fd)
{
    for (int64_t end = clock_now() + SPAN; clock_now() < end;)
        sendmmsg(fd, messages, BATCH, 0);
    return 0;
}

static double drain(int listener)
{
    listen(listener, 1);
    puts("ready");
    fflush(stdout);
    int fd = accept(listener, NULL, NULL);
    int64_t first = clock_now();
    int64_t total = 0;
    for (ssize_t got; (got = recv(fd, buffer, READ_SIZE, 0)) > 0;)
        total += got;
    close(fd);
    return (double)total * 8 * SECOND / (double)(clock_now() - first);
}

static double stream(int fd)
{
    for (int64_t end = clock_now() + SPAN; clock_now() < end;)
        send(fd, buffer, sizeof buffer, 0);
    return 0;
}

static int by_value(const void *a, const void *b)
{
    return (int)(*(const int64_t *)a - *(const int64_t *)b);
}

static double ping(int fd)
{
    static int64_t trips[PINGS];
    int64_t start = clock_now();
    prctl(PR_SET_TIMERSLACK, 1UL);
    for (int i = 0; i < PINGS; i++) {
        struct timespec due = clock_timespec(start + (i + 1) * MILLISECOND);
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
        int64_t sent = clock_now();
        send(fd, buffer, SIZE, 0);
        recv(fd, buffer, SIZE, 0);
        trips[i] = clock_now() - sent;
    }
    qsort(trips, PINGS, sizeof *trips, by_value);
    int64_t median = trips[PINGS / 2];
    return (double)median / MICROSECOND;
}

static void read_stamped(int fd, int flags)
{
    static char control[256];
    for (size_t i = 0; i < BATCH; i++)
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &piece,
                                              .msg_iovlen = 1,
                                              .msg_control = control,
                                              .msg_controllen = sizeof control};
    recvmmsg(fd, messages, BATCH, flags | MSG_DONTWAIT, NULL);
}

/* It goes on until it is stopped. */
static double icmp(int fd)
{
    const uint8_t request[8 + SIZE] = {ICMP_ECHO, 0, 0xf7, 0xff};
    (void)!connect(fd, &(struct sockaddr){.sa_family = AF_UNSPEC}, sizeof(struct sockaddr));
    net_option(fd, SOL_RAW, ICMP_FILTER, ~(1 << ICMP_ECHOREPLY));
    net_option(fd, SOL_SOCKET, SO_TIMESTAMPING,
               SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE |
                   SOF_TIMESTAMPING_TX_SOFTWARE | SOF_TIMESTAMPING_OPT_TSONLY);
    int64_t start = clock_now();
    for (int64_t sent = 1;; sent++) {
        struct sockaddr_in host = {AF_INET, .sin_addr = {htonl(FIRST_HOST + sent % HOSTS)}};
        if (sendto(fd, request, sizeof request, 0, (struct sockaddr *)&host, sizeof host) < 0)
            return 0;
        if (sent % HOSTS_AT_ONCE)
            continue;
        read_stamped(fd, MSG_ERRQUEUE);
        read_stamped(fd, 0);
        struct timespec due = clock_timespec(start + sent * (SECOND / HOSTS));
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
    }
}

static const struct mode {
    const char *name;
    double (*run)(int fd);
    int type;
    bool receives;
} modes[] = {
    {"count", count, SOCK_DGRAM, true},     {"segment", segment, SOCK_DGRAM, false},
    {"batch", batch, SOCK_DGRAM, false},    {"drain", drain, SOCK_STREAM, true},
    {"stream", stream, SOCK_STREAM, false}, {"ping", ping, SOCK_DGRAM, false},
    {"icmp", icmp, SOCK_RAW, false},
};

int main(int argc, char **argv)
{
    for (size_t i = 0; i < BATCH; i++)
        messages[i].msg_hdr = (struct msghdr){.msg_iov = &piece, .msg_iovlen = 1};
    for (const struct mode *mode = modes; argc == 3 && mode < modes + COUNT_OF(modes); mode++) {
        struct address address;
        if (strcmp(argv[1], mode->name) != 0)
            continue;
        address_from_host("127.0.0.1", (uint16_t)strtol(argv[2], NULL, 10), &address);
        int fd = socket(AF_INET, mode->type, mode->type == SOCK_RAW ? IPPROTO_ICMP : 0);
        socklen_t length = address_length(&address);
        if (fd < 0 || (mode->receives ? bind(fd, &address.any, length)
                                      : connect(fd, &address.any, length)) != 0) {
            perror("bare");
            return STATUS_REFUSED;
        }
        printf("%f\n", mode->run(fd));
        return STATUS_OK;
    }
    fputs("usage: bare count|segment|batch|drain|stream|ping|icmp PORT\n", stderr);
    return STATUS_USAGE;
}
