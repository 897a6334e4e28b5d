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

/* One set of changes on its way to the file. Set `changes`, and leave the rest zero. */
struct state_write {
    json_t *changes;
    int64_t line_at; /* where its line begins, once that is written */
    bool withdrawn, settled;
};

/* One thread at a time may call these three. The first saves all or nothing, and waits for the
 * disk. The second follows it, and writes the file anew if most of it is out of date. */
bool state_file_save(struct state_file *state, struct state_write *write, struct error *error);
void state_file_compact(struct state_file *state);
bool state_file_each(struct state_file *state, const char *section, tree_record_fn *function,
                     void *context, struct error *error);

/* The rest may be called by another thread during a save, and waits for no sync. */

/* Makes the save fail, and leave nothing even if the process is killed next. False if too late. */
bool state_file_withdraw(struct state_file *state, struct state_write *write);

/* The id of the last event, or -1. state_file_note_event writes it with no fsync. */
int64_t state_file_last_event(struct state_file *state);
void state_file_note_event(struct state_file *state, int64_t id);

#endif
