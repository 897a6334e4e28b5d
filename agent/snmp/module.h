#ifndef AGENT_SNMP_MODULE_H
#define AGENT_SNMP_MODULE_H

#include "tree/module.h"

extern const struct module snmp_module;

#endif
