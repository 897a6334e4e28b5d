/* The most that the rest of a query could emit, whatever its changes do. A request over UDP is held
 * to this before its first change, since afterwards it is too late to refuse. */
#ifndef HEMP_QUERY_UDP_REPLY_BOUND_H
#define HEMP_QUERY_UDP_REPLY_BOUND_H

#include "hemp/query/program.h"

/* Whether a step that has not yet run, and the program after it, surely stay within `room` octets
 * and LIMIT_DATAGRAM_WORK rows. */
bool udp_reply_bound_fits(const struct step *step, const struct query_program *rest, size_t room);

#endif
