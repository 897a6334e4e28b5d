/* The HEMP server: the control socket, TCP and UDP, and events. */
#ifndef HEMP_SERVER_MODULE_H
#define HEMP_SERVER_MODULE_H

#include "tree/module.h"

extern const struct module hemp_module;

#endif
