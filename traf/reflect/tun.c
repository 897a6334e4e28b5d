#include "traf/reflect/tun.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/ports.h"
#include "base/random.h"
#include "base/text.h"
#include "traf/reflect/loop_guard.h"
#include "traf/reflect/raw.h"

#define PACKETS_A_TURN 64
#define SIDE_PORT_MIN 49152

struct tun_service {
    struct service *service;
    int fd;
    struct event *readable;
    uint16_t side_port;
    struct loop_guard guard;
};

static enum loop_guard_action choose_action(struct tun_service *tun,
                                            const struct raw_packet *packet)
{
    if (!packet->ports)
        return LOOP_GUARD_ECHO;
    uint16_t port = address_port(&packet->destination);
    if (!packet->payload)
        return port == ECHO_PORT && address_port(&packet->source) != ECHO_PORT ? LOOP_GUARD_ECHO
                                                                               : LOOP_GUARD_IGNORE;
    if (port == ECHO_PORT)
        return loop_guard_check(&tun->guard, &packet->source, packet->payload,
                                packet->payload_length, clock_now());
    if (port == tun->side_port && loop_guard_confirm(&tun->guard, &packet->source, packet->payload,
                                                     packet->payload_length, clock_now()))
        service_report_loop(tun->service, &packet->source);
    return LOOP_GUARD_IGNORE;
}

static void reflect(struct tun_service *tun, uint8_t *octets, size_t length)
{
    struct service *service = tun->service;
    struct raw_packet packet;
    service_count(&service->received, 1);
    service_count(&service->octets_received, length);
    enum loop_guard_action action =
        raw_parse(octets, length, &packet) ? choose_action(tun, &packet) : LOOP_GUARD_IGNORE;
    if (action == LOOP_GUARD_IGNORE) {
        service_count(&service->ignored, 1);
        return;
    }
    raw_swap(&packet);
    if (write(tun->fd, octets, length) < 0)
        return;
    service_count(&service->replied, 1);
    service_count(&service->octets_sent, length);
    if (action == LOOP_GUARD_CHALLENGE) {
        raw_set_source_port(&packet, tun->side_port);
        if (write(tun->fd, octets, length) < 0)
            log_warning("echo reflect %s: cannot send: %s", service->place, strerror(errno));
    }
}

static void on_readable(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct tun_service *tun = context;
    uint8_t *octets = tun->service->reflectors->space;
    ssize_t length = 0;
    for (int i = 0; i < PACKETS_A_TURN && (length = read(fd, octets, REFLECT_PACKET_MAX)) >= 0; i++)
        reflect(tun, octets, length);
    if (length < 0 && errno == EBADFD) {
        log_error("echo reflect %s: the device was deleted; restart hempd to make it again",
                  tun->service->place);
        event_del(tun->readable);
    }
}

/* A device that is up already needs no privilege. */
static bool bring_up(struct ifreq *request)
{
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    bool up = ioctl(fd, SIOCGIFFLAGS, request) == 0;
    if (up && !(request->ifr_flags & IFF_UP)) {
        request->ifr_flags |= IFF_UP;
        up = ioctl(fd, SIOCSIFFLAGS, request) == 0;
    }
    close(fd);
    return up;
}

static const char *way_out(int cause)
{
    switch (cause) {
    case EPERM:
    case EACCES:
        return "; it needs root or CAP_NET_ADMIN";
    case EBUSY:
    case EINVAL:
        return "; the name belongs to a device that is in use or of another kind";
    case ENOENT:
        return "; /dev/net/tun is missing";
    default:
        return "";
    }
}

static int open_device(const char *name, struct error *error)
{
    struct ifreq request = {.ifr_flags = IFF_TUN | IFF_NO_PI};
    text_copy(request.ifr_name, sizeof request.ifr_name, name);
    int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (fd >= 0 && ioctl(fd, TUNSETIFF, &request) == 0 && bring_up(&request))
        return fd;
    int cause = errno;
    error_write(error, "cannot open the TUN device %s: %s%s", name, strerror(cause),
                way_out(cause));
    if (fd >= 0)
        close(fd);
    return -1;
}

struct tun_service *tun_service_open(struct service *service, struct error *error)
{
    int fd = open_device(service->place, error);
    if (fd < 0)
        return NULL;
    struct random random = {random_seed()};
    struct tun_service *tun = alloc_zero(1, sizeof *tun);
    tun->service = service;
    tun->fd = fd;
    tun->side_port = random_between(&random, SIDE_PORT_MIN, UINT16_MAX);
    tun->guard.seed = random_seed();
    tun->readable =
        event_new(service->reflectors->loop, fd, EV_READ | EV_PERSIST, on_readable, tun);
    event_add(tun->readable, NULL);
    return tun;
}

void tun_service_close(struct tun_service *tun)
{
    if (!tun)
        return;
    event_free(tun->readable);
    close(tun->fd);
    free(tun);
}
