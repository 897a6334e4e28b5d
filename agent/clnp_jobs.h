#ifndef AGENT_CLNP_JOBS_H
#define AGENT_CLNP_JOBS_H

#include "tree/module.h"

extern const struct module clnp_jobs_module;

#endif
