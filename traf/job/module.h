/* Sessions, jobs and the traffic engine. The instance is a `struct traf`. */
#ifndef TRAF_JOB_MODULE_H
#define TRAF_JOB_MODULE_H

#include "tree/module.h"

extern const struct module traf_module;

#endif
