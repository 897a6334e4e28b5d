/* The rows of a probe history table. */
#ifndef AGENT_SNMP_DISMAN_HISTORY_H
#define AGENT_SNMP_DISMAN_HISTORY_H

#include "agent/snmp/disman/model.h"

#define TEST_HISTORY_MAX 10000 /* rows of one test, whatever its MaxRows */
#define MIB_HISTORY_MAX 200000 /* of all tests; past this, a test only replaces its own rows */

/* Appends the index of a struct history_row, as far as both MIBs have it alike. */
void probe_history_key(const void *row, struct tree_key *key);

/* With no index yet. */
struct probe_record probe_record_of(const struct packet_outcome *packet);

/* Takes the test's next history index. They begin at 1, and wrap. */
uint32_t probe_history_next_number(struct test *test);

/* Adds a row, and drops the oldest to make room. */
void probe_history_add(struct test *test, const struct probe_record *record);
void probe_history_trim(struct test *test, uint32_t keep);

#endif
