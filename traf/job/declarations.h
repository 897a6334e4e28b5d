/* What the configuration says of jobs: each `traf job` line, and each row of a list. */
#ifndef TRAF_JOB_DECLARATIONS_H
#define TRAF_JOB_DECLARATIONS_H

#include "base/text.h"
#include "traf/job/model.h"
#include "tree/txn.h"

#define DECLARING_FILES_MAX 1000

struct declaration {
    struct tree_link by_name;
    struct declaration *next; /* in the file */
    struct pattern *pattern;  /* the other settings, which neighbouring lines may share */
    unsigned line;
    uint16_t file;
    bool allowed; /* its host is known to be an allowed target */
    bool has_job;
    char name[]; /* and then the host */
};

/* All zero is empty. */
struct declarations {
    struct tree_rows by_name;
    struct declaration *first, *last;
    struct tree_edit last_edit; /* the settings that `last` was given */
    struct declaring_file {
        char *path;
        bool is_list;
    } *files;
    size_t file_count;
};

/* A job as a file gives it. */
struct declared_job {
    const char *path;
    unsigned line;
    const char *name, *host;
    bool is_row;           /* of a list */
    struct tree_edit edit; /* a TREE_CREATE with its other settings, which the owner frees */
};

/* Whether a job may be declared with this setting. If not, the suggestion has seen them all. */
bool declared_is_setting(const char *word, struct suggestion *suggestion);

/* Add to an edit: one setting, or [SETTING VALUE]... ended by NULL. */
bool declared_read_setting(struct tree_edit *edit, const char *word, const char *text,
                           struct error *error);
bool declared_read_words(struct tree_edit *edit, char *const *words, struct error *error);

/* `targets` are those that the configuration has given so far. The job's edit may be swapped for
 * another. */
bool declarations_add(struct declarations *list, struct declared_job *job,
                      const struct prefix_list *targets, struct error *error);

/* The same for NAME HOST [SETTING VALUE]... */
bool declarations_parse(struct declarations *list, const struct directive_arguments *arguments,
                        const struct prefix_list *targets, struct error *error);

/* Whether every numeric host is an allowed target, and every key is known. The error names file and
 * line. */
bool declarations_check(const struct declarations *list, const struct engine_limits *limits,
                        struct error *error);

/* NULL where none has that name. */
struct declaration *declarations_find(const struct declarations *list, const char *name);

/* They need a release. */
struct job_settings declaration_settings(const struct declaration *declaration);

/* Frees the first in the file. None can be found afterwards. */
void declarations_drop_first(struct declarations *list);

void declarations_release(struct declarations *list);

#endif
