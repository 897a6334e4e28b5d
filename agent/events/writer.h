/* Copies the event log to its database, a batch at a time, on a thread of its own. It tells the
 * tree how far it has got, so that a change is acknowledged only once its events are written. */
#ifndef AGENT_EVENTS_WRITER_H
#define AGENT_EVENTS_WRITER_H

#include "agent/events/database.h"
#include "tree/module.h"

struct event_writer;

/* Takes over the database, which holds the log as it is now. NULL if no thread can be started. */
struct event_writer *event_writer_start(const struct module_host *host, const struct event_log *log,
                                        struct event_database *database, struct error *error);

/* Call it when an event has been added. */
void event_writer_note(struct event_writer *writer, const struct tree_event *event);

/* Why the last write failed, or NULL if it did not. */
const char *event_writer_failure(const struct event_writer *writer);

/* Writes what is left, and closes the database. Takes NULL. */
void event_writer_stop(struct event_writer *writer);

#endif
