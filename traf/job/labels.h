/* A job's labels, such as site=zrh,role=core. A key must also be fit to name a Prometheus label. */
#ifndef TRAF_JOB_LABELS_H
#define TRAF_JOB_LABELS_H

#include "traf/probes/registry.h"

#define LABELS_SIZE (TREE_OCTETS_MAX + 1)

bool labels_check(const char *labels, struct tree_refusal *refusal);

/* Appends those of some pairs whose keys it lacks. */
bool labels_add(char labels[LABELS_SIZE], const char *pairs, struct error *error);

/* The pair after this one, or an empty text. */
const char *labels_next(const char *pair);

#endif
