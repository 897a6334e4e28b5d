#include "osi/module.h"

const struct module osi_module = {.name = "osi"};
