/* Follows a running isisd through its vty socket, as vtysh would, and never blocks. isisd announces
 * nothing, so each second it is asked whether it has computed new paths, and only then for them. */
#ifndef OSI_FRR_WATCH_H
#define OSI_FRR_WATCH_H

#include <event2/event.h>

#include "osi/frr/view.h"

struct frr_watch;

/* Gets all that isisd now knows, and frees it. While isisd is gone or silent both are empty. */
typedef void frr_paths_fn(struct frr_routes routes, struct area area, void *context);

/* `path` must fit a Unix socket's address. What goes wrong is logged, once. */
struct frr_watch *frr_watch_start(struct event_base *loop, const char *path, frr_paths_fn *take,
                                  void *context);
void frr_watch_stop(struct frr_watch *watch);

#endif
