/* Makes a socket for a host and port without blocking: resolves the name, passes over each
 * address that is not allowed, and tries the others in turn. */
#ifndef THINWIRE_DIAL_H
#define THINWIRE_DIAL_H

#include "thinwire/mux.h"
#include "thinwire/service.h"

struct tw_dial;

/* Called once from the loop, when the dial is already gone. `fd` is -1 on failure, which has been
 * logged. */
typedef void tw_dial_fn(int fd, enum tw_result result, void *context);

/* Connects, or for a listener's kind listens. A gateway is held to its --allow. */
struct tw_dial *tw_dial_start(struct tw_host *host, enum tw_kind kind,
                              const struct tw_endpoint *endpoint, tw_dial_fn *done, void *context);

/* Takes NULL. */
void tw_dial_cancel(struct tw_dial *dial);

/* Whether --allow holds a listener's visitor. If not, it logs that `what` was refused. */
bool tw_gateway_admits(struct tw_host *host, const struct address *visitor, const char *what);

#endif
