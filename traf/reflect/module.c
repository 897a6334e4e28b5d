#include "traf/reflect/module.h"

const struct module reflect_module = {.name = "reflect"};
