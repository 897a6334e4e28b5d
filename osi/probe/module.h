/* `osi hosts`, `osi target`, and the `osi` objects. The instance is a struct osi_service. */
#ifndef OSI_PROBE_MODULE_H
#define OSI_PROBE_MODULE_H

#include "tree/module.h"

extern const struct module osi_probe_module;

#endif
