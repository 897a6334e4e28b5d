/* What can be asked of the history, and how rows are gathered into an answer. */
#ifndef AGENT_ARCHIVE_QUESTION_H
#define AGENT_ARCHIVE_QUESTION_H

#include "agent/archive/row.h"

#define ARCHIVE_LIMIT_MAX 2000 /* rows of one answer */

enum archive_kind {
    ARCHIVE_PERIODS = 1, /* of one path, oldest first */
    ARCHIVE_LAST,        /* the newest whole periods of one path, oldest first */
    ARCHIVE_OUTAGES,     /* of one path */
    ARCHIVE_REPORT,      /* one sum for each path */
};

/* A path is known by its job's name, or else by its id. */
struct path_key {
    char name[JOB_NAME_MAX + 1];
    uint32_t job; /* 0 where there is a name */
};

struct path_key path_key_of(const char *name, uint32_t job);

/* The job that has the key now, or NULL. */
struct job *path_key_job(const struct traf *traf, const char *name, uint32_t job);

struct archive_question {
    enum archive_kind kind;
    struct path_key path;
    int64_t since, until; /* what begins from the first and before the second is meant */
    int64_t step;         /* periods are summed over each multiple of this; 0 for none */
    int64_t resume;       /* the `next` of the answer before, or 0 */
    size_t limit;
};

/* All zero is empty. */
struct archive_answer {
    struct archive_row *rows;
    size_t count;
    int64_t next;         /* 0 where no more follows */
    struct error warning; /* why it may lack something, or empty */
};

/* Takes over the row's texts. */
void answer_append(struct archive_answer *answer, const struct archive_row *row);
void answer_release(struct archive_answer *answer);
void archive_row_release(struct archive_row *row);

/* Set the first two members, and leave the rest zero. */
struct collector {
    const struct archive_question *question;
    struct archive_answer *answer;
    struct rollup rollup;
};

/* Takes one path's rows in order of time, and copies their texts. False once the answer is full. */
bool collector_add(struct collector *collector, const struct archive_row *row);
void collector_finish(struct collector *collector);

#endif
