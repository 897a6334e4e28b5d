/* Sends a run's payloads as CLNP echo requests, and hands the responses back to it. */
#ifndef AGENT_CLNP_CARRIER_H
#define AGENT_CLNP_CARRIER_H

#include "traf/probes/carrier.h"
#include "tree/module.h"

extern const struct carrier clnp_carrier;

/* The open and close functions of its module. */
void *clnp_carrier_open(const struct module_host *host, void *config, struct error *error);
void clnp_carrier_close(void *instance);

#endif
