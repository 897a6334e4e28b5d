/* The UDP side of an echo, sink or STAMP service. */
#ifndef TRAF_REFLECT_UDP_H
#define TRAF_REFLECT_UDP_H

#include "traf/reflect/service.h"

/* Binds the service's address, or returns NULL. */
struct udp_service *udp_service_open(struct service *service, struct error *error);

/* Takes NULL. */
void udp_service_close(struct udp_service *udp);

#endif
