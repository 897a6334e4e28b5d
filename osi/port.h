/* A packet socket for the OSI frames of one interface. Frames arrive in a ring that is shared with
 * the kernel, and leave in batches. */
#ifndef OSI_PORT_H
#define OSI_PORT_H

#include <event2/event.h>

#include "osi/frame.h"

#define PORT_BATCH 64

struct port;

/* Called from the loop when frames wait. It should call port_read. */
typedef void port_ready_fn(struct port *port, void *context);
typedef void port_frames_fn(const struct frame *frames, size_t count, void *context);

/* A port on no interface yet, or NULL. This alone needs CAP_NET_RAW. */
struct port *port_open(struct event_base *loop, port_ready_fn *ready, void *context,
                       struct error *error);

/* A port that only receives: the jumbo frames of all interfaces, which no other port gets. */
struct port *port_open_jumbo(struct event_base *loop, port_ready_fn *ready, void *context,
                             struct error *error);

/* Takes NULL. */
void port_close(struct port *port);

/* Moves to an interface, unless it is there already, and joins the groups of ES-IS. */
bool port_bind(struct port *port, unsigned index, struct error *error);

/* Hands over at most PORT_BATCH frames, so that a flood cannot hold up the loop. Returns how many
 * the kernel has dropped for want of room. */
size_t port_read(struct port *port, port_frames_fn *function, void *context);

/* A frame leaves with the next flush, or sooner. */
void port_queue(struct port *port, const struct frame *frame);

/* Returns how many frames the kernel has refused since the last call. */
size_t port_flush(struct port *port);

#endif
