/* The event log's copy on disk, in SQLite. docs/state.md gives the schema. One thread at a time may
 * use a database. */
#ifndef AGENT_EVENTS_DATABASE_H
#define AGENT_EVENTS_DATABASE_H

#include <sys/types.h>

#include "agent/events/event_log.h"

#define EVENT_BATCH_MAX 1024

struct event_database;

/* What has changed in a log. */
struct event_batch {
    uint32_t log_id; /* with another than before, all earlier events go */
    size_t count;
    struct kept_event *events[EVENT_BATCH_MAX];
    uint32_t oldest[EVENT_KINDS]; /* the serial below which each kind's events go */
};

/* Gives the files that an earlier run as root has left to the agent's user. */
void event_database_chown(const char *directory, uid_t user, gid_t group);

/* Opens or creates the database, and adds what it holds to an empty log. One that is damaged or of
 * a newer version gives NULL, and is left as it is. */
struct event_database *event_database_open(const char *directory, struct event_log *log,
                                           struct error *error);

/* Writes all of it or nothing. It then survives a kill. Only a checkpoint waits for the disk. */
bool event_database_write(struct event_database *database, const struct event_batch *batch,
                          struct error *error);

/* Takes NULL. */
void event_database_close(struct event_database *database);

#endif
