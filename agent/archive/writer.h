/* Queues periods, and has a thread of its own write them and trim the database. */
#ifndef AGENT_ARCHIVE_WRITER_H
#define AGENT_ARCHIVE_WRITER_H

#include "agent/archive/queued_period.h"
#include "agent/archive/trim.h"

struct archive_writer;

/* What a writer tells of itself, on the control thread. */
struct writer_status {
    int64_t written, dropped, queued; /* periods */
    int64_t size_kib;                 /* of the files; 0 until the database has been made */
    struct error failure;             /* of the last write, or empty */
    bool given_up;                    /* the database is damaged, or of a later release */
};

/* The limits and the status must outlast it. NULL if no thread can be started. */
struct archive_writer *archive_writer_start(struct event_base *loop, const struct sqlite_file *file,
                                            const struct archive_limits *limits,
                                            struct writer_status *status, struct error *error);

/* Takes over the period. */
void archive_writer_add(struct archive_writer *writer, struct queued_period *period);

/* The limits have changed. */
void archive_writer_wake(struct archive_writer *writer);

/* Writes what is left. Takes NULL. */
void archive_writer_stop(struct archive_writer *writer);

#endif
