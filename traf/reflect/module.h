#ifndef TRAF_REFLECT_MODULE_H
#define TRAF_REFLECT_MODULE_H

#include "tree/module.h"

extern const struct module reflect_module;

#endif
