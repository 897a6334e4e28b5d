/* A TUN interface that carries bare IP packets. */
#ifndef THINWIRE_TUN_H
#define THINWIRE_TUN_H

#include "thinwire/settings.h"

/* The least that IPv6 accepts. A packet holds the line until it is through, so small is good. */
#define TW_DEFAULT_MTU 1280

/* A non-blocking descriptor, or -1. An interface that exists is changed only as far as the
 * settings ask. A new one is brought up, and goes when the descriptor is closed. */
int tw_tun_open(const struct tw_tun_settings *settings, struct error *error);

#endif
