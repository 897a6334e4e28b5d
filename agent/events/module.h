/* Keeps every event in system.events, and in the state directory if there is one. It must start
 * before the first event is raised. */
#ifndef AGENT_EVENTS_MODULE_H
#define AGENT_EVENTS_MODULE_H

#include "tree/module.h"

extern const struct module event_log_module;

#endif
