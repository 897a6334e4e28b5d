/* The source of IS-IS routes: it joins isisd's paths and the end systems behind them, and hands the
 * routes to the stack. */
#ifndef OSI_FRR_SOURCE_H
#define OSI_FRR_SOURCE_H

#include "osi/stack.h"

struct frr_source;

/* `path` is that of isisd's vty socket. Nothing happens before the loop runs. */
struct frr_source *frr_source_start(struct event_base *loop, struct osi_stack *stack,
                                    const char *path);

/* Its routes stay in the stack. Takes NULL. */
void frr_source_stop(struct frr_source *source);

/* Whether end systems are exchanged with the area's other hempd routers. At first they are not. */
void frr_source_share(struct frr_source *source, bool share);

#endif
