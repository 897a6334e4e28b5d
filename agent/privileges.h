/* Giving up root. */
#ifndef AGENT_PRIVILEGES_H
#define AGENT_PRIVILEGES_H

#include <pwd.h>
#include <stdint.h>

#include "base/error.h"

/* Becomes `user`, with its groups, and keeps only those capabilities of the mask that the process
 * has. Capabilities belong to a thread, so there must be no other yet. */
bool privileges_drop(const struct passwd *user, uint64_t keep, struct error *error);

#endif
