/* Jobs that the configuration file declares: traf job NAME HOST [SETTING VALUE]... */
#ifndef TRAF_JOB_JOB_CONFIG_H
#define TRAF_JOB_JOB_CONFIG_H

#include <jansson.h>

#include "traf/job/model.h"

struct declaration {
    unsigned line;
    struct job_settings settings;
};

/* All zero is empty. */
struct declarations {
    struct declaration *items;
    size_t count;
    json_t *places; /* {name: index in items} */
    char *path;
};

bool declarations_parse(struct declarations *list, const struct directive_arguments *arguments,
                        struct error *error);

/* Whether every numeric host is an allowed target. The error names file and line. */
bool declarations_check(const struct declarations *list, const struct prefix_list *targets,
                        struct error *error);

void declarations_release(struct declarations *list);

/* Starts what is new, restarts what has changed or failed, and ends what is no longer declared. */
void declarations_apply(const struct declarations *list, struct traf *traf);

#endif
