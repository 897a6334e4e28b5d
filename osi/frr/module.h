/* `osi frr`: the routes of a running isisd, handed to the CLNP stack. */
#ifndef OSI_FRR_MODULE_H
#define OSI_FRR_MODULE_H

#include "tree/module.h"

extern const struct module osi_frr_module;

#endif
