/* The far-end services: echo, sink, the STAMP reflector and the raw echo. They run on a thread of
 * their own, which exists only where one is configured. */
#ifndef TRAF_REFLECT_MODULE_H
#define TRAF_REFLECT_MODULE_H

#include "tree/module.h"

extern const struct module reflect_module;

#endif
