/* The owner and test name that begin the index of every table. */
#ifndef AGENT_SNMP_DISMAN_INDEX_H
#define AGENT_SNMP_DISMAN_INDEX_H

#include "agent/snmp/disman/model.h"

struct index_texts {
    char owner[INDEX_TEXT_MAX + 1], name[INDEX_TEXT_MAX + 1];
};

/* Neither text may be longer than INDEX_TEXT_MAX. */
void index_set(struct control_row *row, const char *owner, const char *name);
struct index_texts index_get(const struct control_row *row);

/* The tree_key_fn of a struct control_row. */
void index_add_to_key(const void *row, struct tree_key *key);

#endif
