/* The extensions at the end of an ICMP error (RFC 4884), of which a trace reads the MPLS label
 * stack (RFC 4950). */
#ifndef TRAF_PROBES_TRACE_EXTENSIONS_H
#define TRAF_PROBES_TRACE_EXTENSIONS_H

#include "traf/stats/trace_step.h"

/* `data` is where the extensions would begin. The stack is empty unless they are sound, and has the
 * top TRACE_LABELS_MAX entries. */
struct label_stack extensions_read_labels(const uint8_t *data, size_t length);

#endif
