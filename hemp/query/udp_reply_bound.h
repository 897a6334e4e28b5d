/* An upper bound on the reply that the rest of a query can produce. A UDP request is checked
 * against it before its first change, so that no change is made whose reply would not fit a
 * datagram. */
#ifndef HEMP_QUERY_UDP_REPLY_BOUND_H
#define HEMP_QUERY_UDP_REPLY_BOUND_H

#include "hemp/query/program.h"

/* Whether `step`, which has not run yet, and the program after it are sure to write at most `room`
 * octets, and to look at no more than LIMIT_DATAGRAM_WORK rows. */
bool udp_reply_bound_fits(const struct step *step, const struct query_program *rest, size_t room);

/* The most that a GET-ATTRIBUTES writes, less the sentences of its descriptions. */
uint64_t udp_reply_bound_of_brief(const struct step *step);

#endif
