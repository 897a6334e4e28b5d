/* Replay protection: no sealed request runs twice, even across a restart. Times are milliseconds
 * since 1970.
 *
 * The agent remembers the timestamp and salt of each request. When it drops an old one, it raises
 * the key's floor to that timestamp. Timestamps at or below the floor are refused.
 *
 * After a restart the floor is the start time, which rejects every earlier request except those
 * stamped in the future by a fast clock. So such a request is either delayed until its timestamp,
 * or that timestamp is first saved to disk, in a span that later processes also refuse. */
#ifndef HEMP_AUTH_REPLAY_H
#define HEMP_AUTH_REPLAY_H

#include "hemp/codec/seal.h"
#include "tree/tree.h"

#define REPLAY_HOLD_MS 5000 /* the longest delay; reached only when no span can be saved */

struct replay;

/* `first_start` says that no agent has used the state directory before. Returns NULL if a saved
 * record cannot be read. */
struct replay *replay_create(struct tree *tree, int64_t now, bool first_start, struct error *error);
void replay_destroy(struct replay *replay); /* takes NULL */

/* Checks and records a request that has been decrypted. False if it is stale or may be a replay.
 * Otherwise the caller must delay it until `run_at`. */
bool replay_admit(struct replay *replay, const char *key_name, int64_t time,
                  const uint8_t salt[SEAL_SALT_SIZE], int64_t now, int64_t *run_at,
                  struct error *error);

#endif
