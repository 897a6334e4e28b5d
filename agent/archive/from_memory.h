/* Answers from traf.history, for an agent or a job that has no history on disk. */
#ifndef AGENT_ARCHIVE_FROM_MEMORY_H
#define AGENT_ARCHIVE_FROM_MEMORY_H

#include "agent/archive/question.h"

void answer_from_memory(const struct traf *traf, const struct archive_question *question,
                        struct archive_answer *answer);

#endif
