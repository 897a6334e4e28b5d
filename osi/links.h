/* The kernel's interfaces, through netlink. */
#ifndef OSI_LINKS_H
#define OSI_LINKS_H

#include <event2/event.h>

#include "osi/interface.h"

struct links;

/* Some interface has changed. It does not say which, so that a lost notice loses nothing. */
typedef void links_changed_fn(void *context);

/* Returns NULL on failure. Changes are reported from the first query on. */
struct links *links_open(struct event_base *loop, links_changed_fn *changed, void *context,
                         struct error *error);

/* Takes NULL. */
void links_close(struct links *links);

/* What an interface is like now. It opens no descriptor. False where the kernel did not say. */
bool links_query(struct links *links, const char *name, struct link_state *state);

#endif
