/* Giving up root. */
#ifndef AGENT_PRIVILEGES_H
#define AGENT_PRIVILEGES_H

#include <stdint.h>
#include <sys/types.h>

#include "base/error.h"

struct account {
    char *name; /* NULL for none; its holder frees it */
    uid_t uid;
    gid_t gid;
};

bool account_find(const char *name, struct account *account, struct error *error);

/* Becomes `user`, with its groups, and keeps only those capabilities of the mask that the process
 * has. Capabilities belong to a thread, so there must be no other yet. */
bool privileges_drop(const struct account *user, uint64_t keep, struct error *error);

#endif
