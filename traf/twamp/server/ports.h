/* The UDP ports of test sessions. Each session has one to itself, so that its packets are known
 * whatever a NAT makes of the sender's port. */
#ifndef TRAF_TWAMP_SERVER_PORTS_H
#define TRAF_TWAMP_SERVER_PORTS_H

#include "base/address.h"

/* All zero stands for any port from 1024 up. */
struct port_range {
    uint16_t low, high;
};

/* Set `turn` at random, and leave the rest zero. */
struct ports {
    uint32_t turn; /* the search goes on from here, so that a port rests before it is used again */
    uint8_t taken[(UINT16_MAX + 1) / 8];
};

/* Binds a socket to the address, at its port if that is in the range and free, or else at another,
 * which it writes there. Returns -1 where it finds none. */
int ports_bind(struct ports *ports, struct port_range range, struct address *address);

void ports_release(struct ports *ports, uint16_t port);

#endif
