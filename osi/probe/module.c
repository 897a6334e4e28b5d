#include "osi/probe/module.h"

const struct module osi_probe_module = {.name = "osi probe"};
