/* The directives of the IEN 172 port. */
#ifndef TRAF_IEN172_MODULE_H
#define TRAF_IEN172_MODULE_H

#include "tree/module.h"

extern const struct module ien172_module;

#endif
