/* Reading the tree in SNMP's order, on the control thread. */
#ifndef AGENT_SNMP_SCAN_H
#define AGENT_SNMP_SCAN_H

#include "agent/snmp/catalog.h"

/* The most instances that one scan looks at, so that empty cells cannot hold up the event loop. */
#define SCAN_STEPS_MAX 512

struct scan {
    const struct catalog *catalog;
    struct place at; /* it reads what comes after this, and moves it to where it stopped */
    bool inclusive;  /* `at` itself counts too */
    struct binding *found;
    size_t wanted, count;
};

/* Reads the value at a binding's place. False where there is none. */
bool scan_get(const struct catalog *catalog, struct binding *binding);

/* Adds to `found` until it has `wanted` values, the catalog ends or the steps are used up. */
void scan_next(struct scan *scan);

static inline bool scan_ended(const struct scan *scan)
{
    return scan->at.object == scan->catalog->count;
}

#endif
