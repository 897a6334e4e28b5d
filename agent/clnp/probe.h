/* The probe type clnp, which joins traf/ to osi/. probe.c runs on a worker thread, and paces,
 * matches and counts. carrier.c runs on the control thread, with the OSI stack. A socketpair joins
 * them. */
#ifndef AGENT_CLNP_PROBE_H
#define AGENT_CLNP_PROBE_H

#include "tree/module.h"

extern const struct module clnp_probe_module;

#endif
