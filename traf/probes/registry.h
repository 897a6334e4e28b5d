/* The list of probe types. */
#ifndef TRAF_PROBES_REGISTRY_H
#define TRAF_PROBES_REGISTRY_H

#include "traf/probes/probe_type.h"

#define PROBE_TYPES_MAX 16

/* The numbers of the two that IEN 172 knows. UDP is also the default. */
#define PROTOCOL_UDP 1
#define PROTOCOL_TCP 2

#define PROTOCOL_TRACE 7 /* which any job may ask for when it goes down */

/* Adds a type from outside traf/, before the job table is declared. */
void probe_register(const struct probe_type *type);

/* Returns NULL where no type has that number. Numbers run from 1 to PROBE_TYPES_MAX. */
const struct probe_type *probe_find(uint32_t number);

/* The type with the next higher number, the first for NULL, and NULL after the last. */
const struct probe_type *probe_next(const struct probe_type *type);

#endif
