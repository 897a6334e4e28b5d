#include "agent/snmp/module.h"

const struct module snmp_module = {.name = "snmp"};
