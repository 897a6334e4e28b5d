/* Where jobs may send: the prefixes of `traf target`. */
#ifndef TRAF_ENGINE_TARGETS_H
#define TRAF_ENGINE_TARGETS_H

#include <pthread.h>

#include "traf/engine/ip_routes.h"
#include "traf/engine/run_settings.h"

/* Whether the list allows `peer`, an address that the settings' host stands for. A prefix that was
 * written with a zone allows only jobs that name the same interface. */
bool target_check(const struct prefix_list *targets, const struct run_settings *settings,
                  const struct address *peer, struct error *error);

/* Linux puts a packet for 127.0.0.1 on the wire if it is bound to another interface, or if lo has
 * no address. To allow loopback must not allow that. */
bool target_check_stays_here(struct ip_routes *routes, const struct address *peer,
                             unsigned interface, struct error *error);

/* A copy of the list that any thread may ask. */
struct shared_targets {
    pthread_mutex_t lock;
    struct prefix_list list;
};

/* Set an empty list to release it. */
void shared_targets_set(struct shared_targets *targets, const struct prefix_list *list);
bool shared_targets_check(struct shared_targets *targets, const struct run_settings *settings,
                          const struct address *peer, struct error *error);

#endif
