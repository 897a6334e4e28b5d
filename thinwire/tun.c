#include "thinwire/tun.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/if_tun.h>
#include <linux/ipv6.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Makes a request about an interface, through a socket of the family that it concerns. */
static bool control(int family, unsigned long request, void *argument)
{
    int fd = socket(family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return false;
    bool done = ioctl(fd, request, argument) == 0;
    close(fd);
    return done;
}

static bool add_address(struct ifreq request, const struct prefix *prefix)
{
    if (prefix->address.any.sa_family == AF_INET6) {
        struct in6_ifreq v6 = {
            .ifr6_addr = prefix->address.v6.sin6_addr,
            .ifr6_prefixlen = prefix->bits,
            .ifr6_ifindex = (int)if_nametoindex(request.ifr_name),
        };
        return control(AF_INET6, SIOCSIFADDR, &v6) || errno == EEXIST;
    }
    struct address mask = prefix->address;
    mask.v4.sin_addr.s_addr = htonl(UINT32_MAX << (32 - prefix->bits));
    request.ifr_addr = prefix->address.any;
    if (!control(AF_INET, SIOCSIFADDR, &request))
        return false;
    request.ifr_netmask = mask.any;
    return control(AF_INET, SIOCSIFNETMASK, &request);
}

static bool bring_up(struct ifreq request)
{
    if (!control(AF_INET, SIOCGIFFLAGS, &request))
        return false;
    request.ifr_flags |= IFF_UP;
    return control(AF_INET, SIOCSIFFLAGS, &request);
}

static bool fail(const char *step, const char *hint, struct error *error)
{
    return error_set(error, "cannot %s: %s%s", step, strerror(errno),
                     errno == EPERM || errno == EACCES ? "; it takes root or CAP_NET_ADMIN" : hint);
}

static bool set_up(int fd, const struct tw_tun_settings *settings, struct error *error)
{
    struct ifreq request = {.ifr_flags = IFF_TUN | IFF_NO_PI};
    memcpy(request.ifr_name, settings->name, IFNAMSIZ);
    bool fresh = if_nametoindex(settings->name) == 0;
    if (ioctl(fd, TUNSETIFF, &request) != 0)
        return fail("attach to it", "; it is in use or is not a TUN, so choose another --tun",
                    error);
    request.ifr_mtu = settings->mtu ? (int)settings->mtu : TW_DEFAULT_MTU;
    if ((fresh || settings->mtu) && !control(AF_INET, SIOCSIFMTU, &request))
        return fail("set its MTU", "", error);
    for (size_t i = 0; i < settings->address_count; i++)
        if (!add_address(request, &settings->addresses[i]))
            return fail("add an address", "; IPv6 needs an MTU of 1280 or more", error);
    return !(fresh || settings->address_count) || bring_up(request) ||
           fail("bring it up", "", error);
}

int tw_tun_open(const struct tw_tun_settings *settings, struct error *error)
{
    int fd = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
    if (fd >= 0 ? set_up(fd, settings, error) : fail("open /dev/net/tun", "", error))
        return fd;
    error_write_prefix(error, "interface %s", settings->name);
    if (fd >= 0)
        close(fd);
    return -1;
}
