/* Sessions, jobs and the engine that sends their traffic. The instance is a `struct traf`. */
#ifndef TRAF_JOB_MODULE_H
#define TRAF_JOB_MODULE_H

#include "tree/module.h"

extern const struct module traf_module;

#endif
