/* Turns what a person types into an NSAP, and an NSAP into a name: by the hosts file first, and
 * then by DNS (RFC 1706). */
#ifndef OSI_PROBE_NAMES_H
#define OSI_PROBE_NAMES_H

#include "base/resolver.h"
#include "osi/probe/hosts.h"

struct osi_lookup;

struct osi_lookup_result {
    bool found;
    struct nsap address;
    char name[OSI_NAME_SIZE];
    struct error error; /* why nothing was found */
};

/* Called once from the loop, never from within the call that asked. The look-up is gone by then. */
typedef void osi_lookup_fn(const struct osi_lookup_result *result, void *context);

struct osi_names {
    struct event_base *loop;
    struct resolver *resolver;
    const struct osi_hosts *hosts; /* may be replaced while look-ups run */
};

struct osi_lookup *osi_find_address(const struct osi_names *names, const char *text,
                                    osi_lookup_fn *done, void *context);
struct osi_lookup *osi_find_name(const struct osi_names *names, const struct nsap *address,
                                 osi_lookup_fn *done, void *context);

/* Its function will not be called. Takes NULL. */
void osi_lookup_cancel(struct osi_lookup *lookup);

#endif
