/* Where jobs may send: the prefixes of `traf target`. */
#ifndef TRAF_ENGINE_TARGETS_H
#define TRAF_ENGINE_TARGETS_H

#include "traf/engine/run_settings.h"

/* Whether the list allows `peer`, an address that the settings' host stands for. A prefix that was
 * written with a zone allows only jobs that name the same interface. */
bool target_check(const struct prefix_list *targets, const struct run_settings *settings,
                  const struct address *peer, struct error *error);

#endif
