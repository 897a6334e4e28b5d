/* The read-only HTTP server: /metrics and the status page. */
#ifndef AGENT_HTTP_MODULE_H
#define AGENT_HTTP_MODULE_H

#include "tree/module.h"

extern const struct module http_module;

#endif
