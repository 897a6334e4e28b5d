#include "traf/ien172/module.h"

const struct module ien172_module = {.name = "ien172"};
