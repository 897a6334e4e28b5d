/* A job's settings as columns of the job table. Managers, the configuration file and the saved
 * state all go through these, so a new setting is one more declaration. Each leaf reads from a
 * struct job_settings, with tree_read. */
#ifndef TRAF_JOB_SETTING_COLUMNS_H
#define TRAF_JOB_SETTING_COLUMNS_H

#include "traf/job/settings.h"
#include "tree/txn.h"

/* Adds the common settings, and those of every probe type, to the job table's entry. */
void setting_columns_declare(struct tree_node *entry);

/* A node whose children are the settings. */
const struct tree_node *setting_columns(void);

/* The value must have passed tree_check_value. */
void settings_write(struct job_settings *settings, const struct tree_node *leaf,
                    const struct tree_value *value);

/* Writes the settings among an edit's values, and what follows from those that it leaves out. */
void settings_apply(struct job_settings *settings, const struct tree_edit *edit);

/* Whether one setting is the same in both. */
bool settings_agree(const struct job_settings *a, const struct job_settings *b,
                    const struct tree_node *leaf);

/* The first setting that differs, or NULL. With `fixed_only` it passes over those that may change
 * while a job is started. */
const struct tree_node *settings_difference(const struct job_settings *a,
                                            const struct job_settings *b, bool fixed_only);

#endif
