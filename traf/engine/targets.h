/* Where jobs may send: the prefixes of `traf target`. */
#ifndef TRAF_ENGINE_TARGETS_H
#define TRAF_ENGINE_TARGETS_H

#include "base/address.h"

/* Whether the list allows `peer`, an address that `host` stands for. */
bool target_check(const struct prefix_list *targets, const char *host, const struct address *peer,
                  struct error *error);

#endif
