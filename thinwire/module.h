#ifndef THINWIRE_MODULE_H
#define THINWIRE_MODULE_H

#include "tree/module.h"

extern const struct module thinwire_module;

#endif
