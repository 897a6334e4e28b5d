/* Answers net-snmp's requests from the tree, as a subagent and embedded alike. */
#ifndef AGENT_SNMP_HANDLER_H
#define AGENT_SNMP_HANDLER_H

#include "agent/snmp/bridge.h"

struct handler;
struct variable_list;

/* Registers the catalog's MIB modules with net-snmp. */
struct handler *handler_create(struct bridge *bridge);

/* Turns a binding into the one that follows it in the tree. False where there is none. */
bool handler_advance(struct handler *handler, struct variable_list *variable);

/* Only once net-snmp will run no more. Takes NULL. */
void handler_destroy(struct handler *handler);

#endif
