/* Name look-ups that block nothing, on an event loop: first the hosts file, then DNS by
 * resolv.conf. Answers are cached, look-ups of one name share a query, and queries have a rate
 * limit. docs/names.md has the limits. A silent name server costs a look-up 6 seconds.
 *
 * resolver.c has the cache and the queue, resolver_dns.c drives c-ares, and resolver_hosts.c holds
 * the hosts file. */
#ifndef BASE_RESOLVER_H
#define BASE_RESOLVER_H

#include <event2/event.h>

#include "base/lookup_result.h"

struct resolver;
struct lookup;

/* Called once from the loop, never from within the call that asked. The look-up and its result
 * are gone afterwards. */
typedef void lookup_fn(const struct lookup_result *result, void *context);

struct resolver *resolver_create(struct event_base *loop);

/* One that forgets each answer as soon as it has been given. */
struct resolver *resolver_create_uncached(struct event_base *loop);

/* Every look-up must have finished or been cancelled. Takes NULL. */
void resolver_destroy(struct resolver *resolver);

/* The addresses of a name or a numeric address. `family` is AF_INET, AF_INET6 or AF_UNSPEC.
 * A cached answer costs a tree search. Its order does not say which address has a route now. */
struct lookup *resolver_find_host(struct resolver *resolver, const char *host, int family,
                                  lookup_fn *done, void *context);

/* The records of one DNS type. The search list applies unless the name ends in a dot. */
struct lookup *resolver_query(struct resolver *resolver, const char *name, int type,
                              lookup_fn *done, void *context);

/* Its function will not be called. Takes NULL. */
void lookup_cancel(struct lookup *lookup);

#endif
