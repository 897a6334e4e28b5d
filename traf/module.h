#ifndef TRAF_MODULE_H
#define TRAF_MODULE_H

#include "tree/module.h"

extern const struct module traf_module;

#endif
