/* The history on disk as a module: `traf history`, and the dictionary `archive`. */
#ifndef AGENT_ARCHIVE_MODULE_H
#define AGENT_ARCHIVE_MODULE_H

#include "tree/module.h"

/* Its instance begins with a struct archive. */
extern const struct module archive_module;

#endif
