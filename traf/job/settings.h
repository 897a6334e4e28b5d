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
    uint16_t certificate_threshold;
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

/* The value that was given for a sparse setting, if any. Setting NULL takes it back. */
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

/* Whether another probe type's setting was given, which means nothing to this job. */
bool settings_is_stray(const struct job_settings *settings, const struct tree_node *leaf);

/* Whether the settings agree with each other. It looks at nothing outside them. */
bool settings_check(const struct job_settings *settings, struct tree_refusal *refusal);

/* The smallest payload that they allow. */
uint32_t settings_size_min(const struct job_settings *settings);

/* The name of the job's key, or NULL. */
const char *settings_key(const struct job_settings *settings);

/* Whether anything is meant to come back. */
bool settings_has_replies(const struct job_settings *settings);

/* Which results the job has, as a sum of enum measures. */
unsigned settings_measures(const struct job_settings *settings);

/* The name or address to look up: the host, or that of a URL, which is written to `space`. */
const char *settings_host(const struct job_settings *settings, char space[HOST_TEXT_SIZE]);

/* Whether that is an IP address, and which. */
bool settings_numeric_host(const struct job_settings *settings, struct address *address);

bool settings_traces_on_down(const struct job_settings *settings);

/* Those of a trace of so many sweeps along a job's path. They need a release. */
struct job_settings settings_for_trace(const struct job_settings *settings, uint32_t sweeps);

/* The port to send to. */
uint16_t settings_port(const struct job_settings *settings);

#endif
