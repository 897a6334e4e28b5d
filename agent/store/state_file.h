/* The state file: a journal of changes to JSON records. docs/state.md gives its format. */
#ifndef AGENT_STORE_STATE_FILE_H
#define AGENT_STORE_STATE_FILE_H

#include <sys/types.h>

#include "tree/store.h"

struct state_file;

/* Opens and locks the state file in a directory, creating both where needed. A file that is damaged
 * or of a newer version gives NULL and is left as it is. If the disk cannot be written, this logs a
 * warning and succeeds; changes are then refused until it can. */
struct state_file *state_file_open(const char *directory, struct error *error);

/* Takes NULL. */
void state_file_close(struct state_file *state);

/* Makes the directory and the file belong to the user that the agent is about to become. */
void state_file_chown(struct state_file *state, uid_t user, gid_t group);

const struct tree_store *state_file_store(struct state_file *state);

/* The id of the last event, or -1. state_file_note_event writes it with no fsync. */
int64_t state_file_last_event(const struct state_file *state);
void state_file_note_event(struct state_file *state, int64_t id);

#endif
