/* Follows a running isisd through its vty socket, as vtysh would, and never blocks. isisd announces
 * nothing, so each second it is asked whether it has computed new paths, and only then for them. */
#ifndef OSI_FRR_WATCH_H
#define OSI_FRR_WATCH_H

#include <event2/event.h>

#include "osi/frr/view.h"

struct frr_watch;

/* Gets all the routes there now are. While isisd is gone or silent there are none. */
typedef void frr_routes_fn(const struct frr_routes *routes, void *context);

/* `path` must fit a Unix socket's address. What goes wrong is logged, once. */
struct frr_watch *frr_watch_start(struct event_base *loop, const char *path, frr_routes_fn *take,
                                  void *context);
void frr_watch_stop(struct frr_watch *watch); /* takes NULL */

#endif
