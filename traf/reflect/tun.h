/* The raw echo on a TUN device. */
#ifndef TRAF_REFLECT_TUN_H
#define TRAF_REFLECT_TUN_H

#include "traf/reflect/service.h"

/* Makes the device that the service names, or attaches to it, and brings it up. NULL on failure. */
struct tun_service *tun_service_open(struct service *service, struct error *error);

/* Takes NULL. */
void tun_service_close(struct tun_service *tun);

#endif
