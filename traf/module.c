#include "traf/module.h"

const struct module traf_module = {.name = "traf"};
