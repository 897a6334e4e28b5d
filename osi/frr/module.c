#include "osi/frr/module.h"

const struct module osi_frr_module = {.name = "osi frr"};
