/* Lets no sealed request run twice, across restarts too. Times are milliseconds since 1970.
 *
 * While the agent runs, it remembers each request's time and salt. What it has to forget, it
 * replaces by a floor, at or below which every time is refused.
 *
 * The floor of a new process is its start. That covers every request that ran no earlier than its
 * own time. So one from a fast clock either waits for its time, or is first covered by a span of
 * times in the store, which later processes refuse as well. */
#ifndef HEMP_AUTH_REPLAY_H
#define HEMP_AUTH_REPLAY_H

#include "hemp/codec/seal.h"
#include "tree/tree.h"

#define REPLAY_HOLD_MS 5000 /* the longest wait, where nothing can be saved */

struct replay;

/* `first_start` says that the store shows no earlier process. Unreadable records fail. */
struct replay *replay_create(struct tree *tree, int64_t now, bool first_start, struct error *error);
void replay_destroy(struct replay *replay); /* takes NULL */

/* Judges a genuine request. If it may run, it must not do so before `run_at`. */
bool replay_admit(struct replay *replay, const char *key_name, int64_t time,
                  const uint8_t salt[SEAL_SALT_SIZE], int64_t now, int64_t *run_at,
                  struct error *error);

#endif
