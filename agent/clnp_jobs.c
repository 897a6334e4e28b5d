#include "agent/clnp_jobs.h"

const struct module clnp_jobs_module = {.name = "clnp jobs"};
