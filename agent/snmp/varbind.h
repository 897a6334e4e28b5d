/* Between net-snmp's variable bindings and the tree's places and values. */
#ifndef AGENT_SNMP_VARBIND_H
#define AGENT_SNMP_VARBIND_H

#include "agent/snmp/catalog.h"
#include "agent/snmp/netsnmp.h"

/* Copies an identifier into net-snmp's wider type. Returns `length`. */
size_t varbind_widen(oid *to, const uint32_t *arcs, size_t length);

/* As catalog_locate, for a variable's name. */
bool varbind_locate(const struct catalog *catalog, const netsnmp_variable_list *variable,
                    struct place *place);

/* Gives a variable the name and the value of a binding. */
void varbind_write(netsnmp_variable_list *variable, const struct catalog *catalog,
                   const struct binding *binding);

/* Reads the value of a set; a long one borrows from the variable. Returns an SNMP error-status. */
int varbind_read(const netsnmp_variable_list *variable, const struct tree_node *leaf,
                 struct tree_value *value);

#endif
