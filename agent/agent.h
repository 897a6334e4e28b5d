/* The life of the agent: it starts the modules, reloads them on SIGHUP and stops them. */
#ifndef AGENT_AGENT_H
#define AGENT_AGENT_H

#include "base/util.h"

/* Runs until SIGTERM or SIGINT. */
enum status agent_run(const char *config_path);

#endif
