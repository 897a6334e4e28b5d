/* The history that lasts: each period of every job that has a name, repeats or never ends. */
#ifndef AGENT_ARCHIVE_ARCHIVE_H
#define AGENT_ARCHIVE_ARCHIVE_H

#include "agent/archive/writer.h"

/* A report may read for seconds, so it has a thread apart from the questions about one path. */
enum lane {
    LANE_PATH,
    LANE_REPORT,
    LANE_COUNT,
};

struct archive {
    struct event_base *loop;
    struct traf *traf;
    struct archive_limits limits;
    struct sqlite_file file;       /* never open; its path is empty where no state is saved */
    struct archive_writer *writer; /* or NULL */
    struct writer_status status;
    struct period_watcher watcher;
    struct archive_reader {
        struct background *thread; /* from its first question on */
        struct archive_database database;
    } readers[LANE_COUNT];
};

/* Takes over the answer. */
typedef void archive_answer_fn(struct archive_answer *answer, void *context);

/* Calls `done` later, from the loop. What is not on disk is answered from traf.history. The request
 * lasts until then, or until it is cancelled. */
struct archive_request *archive_ask(struct archive *archive,
                                    const struct archive_question *question,
                                    archive_answer_fn *done, void *context);

/* Takes NULL. */
void archive_cancel(struct archive_request *request);

/* Set `loop`, `traf`, `limits` and any `file` first. */
bool archive_start(struct archive *archive, struct error *error);

/* Cancel every request first. */
void archive_stop(struct archive *archive);

#endif
