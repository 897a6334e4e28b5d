#ifndef OSI_MODULE_H
#define OSI_MODULE_H

#include "tree/module.h"

extern const struct module osi_module;

#endif
