#include "hemp/module.h"

const struct module hemp_module = {.name = "hemp"};
