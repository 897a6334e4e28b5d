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

enum osi_text {
    OSI_TEXT_KNOWN, /* an NSAP, or a name in the hosts file */
    OSI_TEXT_NAME,  /* any other name */
    OSI_TEXT_BAD,   /* a misspelt NSAP or an IP address; the error says which */
};

/* What can be told without DNS. Outside the hosts file, text is taken for an NSAP if it starts with
 * 0x or an AFI's two decimal digits, or is hex of a title's length; "cafe" is a name. */
enum osi_text osi_read_address(const struct osi_hosts *hosts, const char *text,
                               struct nsap *address, struct error *error);

struct osi_lookup *osi_find_address(const struct osi_names *names, const char *text,
                                    osi_lookup_fn *done, void *context);
struct osi_lookup *osi_find_name(const struct osi_names *names, const struct nsap *address,
                                 osi_lookup_fn *done, void *context);

/* Its function will not be called. Takes NULL. */
void osi_lookup_cancel(struct osi_lookup *lookup);

#endif
