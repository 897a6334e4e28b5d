/* What a job is told to do. setting_columns.c declares each member's meaning, units and range. */
#ifndef TRAF_JOB_SETTINGS_H
#define TRAF_JOB_SETTINGS_H

#include <jansson.h>

#include "traf/probes/registry.h"

#define JOB_NAME_MAX 63
#define JOB_COMMENT_MAX 80
#define HISTORY_MAX 10000 /* rows of one job */

struct job_settings {
    struct run_settings run;
    const char *name, *comment; /* shared texts */
    bool persistent;
    uint8_t protocol;
    uint16_t history;
    uint32_t interval_ms;
    uint32_t loss_threshold;
    uint32_t delay_threshold;
    uint32_t jitter_threshold;
    uint8_t hysteresis;
    bool suspended; /* it is out of service: its settings need not agree, and it cannot start */
    /* {column name: value} for the settings that few jobs have, such as labels. NULL
     * where none was given. Copies share it, so it is replaced and never changed. */
    json_t *sparse;
};

/* Every default, and no host. */
struct job_settings settings_default(void);

/* Each copy needs a release. */
struct job_settings settings_copy(const struct job_settings *settings);
void settings_release(struct job_settings *settings);

/* Replaces settings by a copy of others. With `keeps_run` it does not write to the member `run`,
 * which a worker may be reading. */
void settings_assign(struct job_settings *settings, const struct job_settings *from,
                     bool keeps_run);

/* The value that was given for a sparse setting, if any. */
bool settings_get_sparse(const struct job_settings *settings, const struct tree_node *leaf,
                         struct tree_value *value);
void settings_set_sparse(struct job_settings *settings, const struct tree_node *leaf,
                         const struct tree_value *value);

static inline const struct probe_type *settings_type(const struct job_settings *settings)
{
    return probe_find(settings->protocol);
}

/* The probe type's own structure of settings, for the caller to free; NULL if it has none. */
void *settings_of_type(const struct job_settings *settings);

/* Whether the settings agree with each other. It looks at nothing outside them. */
bool settings_check(const struct job_settings *settings, struct tree_refusal *refusal);

/* Whether anything is meant to come back. */
bool settings_has_replies(const struct job_settings *settings);

/* Which results the job has, as a sum of enum measures. */
unsigned settings_measures(const struct job_settings *settings);

/* The port to send to. */
uint16_t settings_port(const struct job_settings *settings);

#endif
