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

/* What a request must wait for. All zero is nothing. */
struct replay_hold {
    int64_t time;     /* its timestamp, if it must wait for that unless `save` succeeds; else 0 */
    uint64_t save;    /* the number of a write to the store, or 0 */
    int64_t began_at; /* when it was admitted */
};

/* Checks and records a request that has been decrypted. False if it is stale or may be a replay. */
bool replay_admit(struct replay *replay, const char *key_name, int64_t time,
                  const uint8_t salt[SEAL_SALT_SIZE], int64_t now, struct replay_hold *hold,
                  struct error *error);

/* Sets `run_at` to when an admitted request may run, or else to INT64_MAX. Ask again then, and
 * after tree_wait. False if it would have to wait too long. Only a request that `changes`
 * something waits for a slow disk: to replay any other gains nothing but a sealed reply. */
bool replay_schedule(const struct replay *replay, const struct replay_hold *hold, bool changes,
                     int64_t now, int64_t *run_at, struct error *error);

#endif
