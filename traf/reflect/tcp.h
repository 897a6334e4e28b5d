/* The TCP side of an echo or sink service. A connection holds no buffer of ours: octets stay in
 * the kernel until their echo has been taken, so a peer that does not read is slowed by TCP. */
#ifndef TRAF_REFLECT_TCP_H
#define TRAF_REFLECT_TCP_H

#include "base/listener.h"
#include "traf/reflect/service.h"

/* Listens on the service's address, or returns NULL. */
struct listener *tcp_service_open(struct service *service, struct error *error);

/* Closes the connections of all services. */
void tcp_close_streams(struct reflectors *reflectors);

#endif
