/* show osi routes --to: the routing table look-up of RFC 1574 section 4. */
#ifndef HEMPCTL_OSI_LOOKUP_H
#define HEMPCTL_OSI_LOOKUP_H

#include "osi/probe/hosts.h"
#include "tools/hempctl/command.h"

struct osi_way {
    struct nsap address;
    struct nsap prefix; /* of the route that leads there; empty where it needs none */
    int64_t rank;       /* of that route in osi.routes */
    const char *remark; /* why it needs none; it follows the address in a sentence */
};

bool osi_item_nsap(const struct hemp_item *item, const char *path, struct nsap *nsap);

/* Fails where the text is no address, or no way leads to it. Read access is enough for an NSAP and
 * for the names in `hosts`. */
bool osi_find_way(struct task *task, const struct osi_hosts *hosts, const char *text,
                  struct osi_way *way);

#endif
