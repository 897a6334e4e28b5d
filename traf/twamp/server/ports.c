#include "traf/twamp/server/ports.h"

#include "base/net.h"

#define BINDS_MAX 64 /* for one session, at ports that other programs turn out to have */

static bool is_taken(const struct ports *ports, uint16_t port)
{
    return ports->taken[port / 8] & 1U << port % 8;
}

static int bind_at(struct ports *ports, struct address *address, uint16_t port)
{
    address_set_port(address, port);
    int fd = net_listen(address, SOCK_DGRAM, &(struct error){""});
    if (fd < 0)
        return -1;
    getsockname(fd, &address->any, &(socklen_t){sizeof *address});
    port = address_port(address);
    ports->taken[port / 8] |= 1U << port % 8;
    return fd;
}

int ports_bind(struct ports *ports, struct port_range range, struct address *address)
{
    uint16_t wanted = address_port(address);
    bool in_range =
        range.low ? wanted >= range.low && wanted <= range.high : wanted >= IPPORT_RESERVED;
    int fd = in_range && !is_taken(ports, wanted) ? bind_at(ports, address, wanted) : -1;
    if (fd < 0 && !range.low)
        return bind_at(ports, address, 0);
    uint32_t count = range.high - range.low + 1U;
    for (uint32_t seen = 0, binds = 0; fd < 0 && seen < count && binds < BINDS_MAX; seen++) {
        ports->turn = (ports->turn + 1) % count;
        uint16_t port = (uint16_t)(range.low + ports->turn);
        if (is_taken(ports, port))
            continue;
        fd = bind_at(ports, address, port);
        binds++;
    }
    return fd;
}

void ports_release(struct ports *ports, uint16_t port)
{
    ports->taken[port / 8] &= (uint8_t)~(1U << port % 8);
}
