/* Answers from the database. It may block, so it belongs on a thread of its own. */
#ifndef AGENT_ARCHIVE_FROM_DISK_H
#define AGENT_ARCHIVE_FROM_DISK_H

#include "agent/archive/database.h"

/* Release the answer after a failure too. */
bool answer_from_disk(struct archive_database *database, const struct archive_question *question,
                      struct archive_answer *answer, struct error *error);

#endif
