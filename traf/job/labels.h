/* A job's labels, such as site=zrh,role=core. A key must also be fit to name a Prometheus label. */
#ifndef TRAF_JOB_LABELS_H
#define TRAF_JOB_LABELS_H

#include "traf/probes/registry.h"

bool labels_check(const char *labels, struct tree_refusal *refusal);

#endif
