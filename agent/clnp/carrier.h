/* Jobs with protocol clnp. traf paces, matches and counts as for UDP, over a socketpair; the other
 * end of it is here, where payloads become echo requests and responses become payloads. */
#ifndef AGENT_CLNP_CARRIER_H
#define AGENT_CLNP_CARRIER_H

#include "tree/module.h"

extern const struct module clnp_jobs_module;

#endif
