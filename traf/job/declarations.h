/* What the configuration file says of jobs: traf job NAME HOST [SETTING VALUE]... */
#ifndef TRAF_JOB_DECLARATIONS_H
#define TRAF_JOB_DECLARATIONS_H

#include "traf/job/model.h"

struct declaration {
    struct tree_link by_name;
    struct declaration *next; /* in the file */
    struct pattern *pattern;  /* the other settings, which neighbouring lines may share */
    unsigned line;
    bool allowed; /* its host is known to be an allowed target */
    bool has_job;
    char name[]; /* and then the host */
};

/* All zero is empty. */
struct declarations {
    struct tree_rows by_name;
    struct declaration *first, *last;
    char *last_words; /* the settings of the last line, as written */
    char *path;
};

/* `targets` are those that the file has given so far. */
bool declarations_parse(struct declarations *list, const struct directive_arguments *arguments,
                        const struct prefix_list *targets, struct error *error);

/* Whether every numeric host is an allowed target. The error names file and line. */
bool declarations_check(const struct declarations *list, const struct prefix_list *targets,
                        struct error *error);

/* NULL where none has that name. */
struct declaration *declarations_find(const struct declarations *list, const char *name);

/* They need a release. */
struct job_settings declaration_settings(const struct declaration *declaration);

/* Frees the first in the file. None can be found afterwards. */
void declarations_drop_first(struct declarations *list);

void declarations_release(struct declarations *list);

#endif
