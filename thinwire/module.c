#include "thinwire/module.h"

const struct module thinwire_module = {.name = "thinwire"};
