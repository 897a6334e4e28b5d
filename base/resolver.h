/* Name look-ups that block nothing, through c-ares on an event loop. The hosts file and
 * resolv.conf apply. A silent name server costs a look-up 6 seconds. */
#ifndef BASE_RESOLVER_H
#define BASE_RESOLVER_H

#include <event2/event.h>

#include "base/address.h"

#define RESOLVER_ADDRESSES_MAX 16

struct resolver;
struct lookup;

struct lookup_result {
    const char *failure;                              /* why there is no answer, or NULL */
    struct address addresses[RESOLVER_ADDRESSES_MAX]; /* of resolver_find_host; port 0 */
    size_t address_count;
    uint8_t *message; /* of resolver_query: the whole DNS response */
    size_t message_length;
};

/* Called once from the loop, never from within the call that asked. The look-up and its result
 * are gone afterwards. */
typedef void lookup_fn(const struct lookup_result *result, void *context);

struct resolver *resolver_create(struct event_base *loop);

/* Every look-up must have finished or been cancelled. Takes NULL. */
void resolver_destroy(struct resolver *resolver);

/* The addresses of a name or a numeric address. `family` is AF_INET, AF_INET6 or AF_UNSPEC. */
struct lookup *resolver_find_host(struct resolver *resolver, const char *host, int family,
                                  lookup_fn *done, void *context);

/* The records of one DNS type. The search list applies unless the name ends in a dot. */
struct lookup *resolver_query(struct resolver *resolver, const char *name, int type,
                              lookup_fn *done, void *context);

/* Its function will not be called. Takes NULL. */
void lookup_cancel(struct lookup *lookup);

#endif
