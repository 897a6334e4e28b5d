/* A job's settings as columns of the job table. Managers, the configuration file and the saved
 * state all go through these, so a new setting is one more declaration. */
#ifndef TRAF_JOB_SETTING_COLUMNS_H
#define TRAF_JOB_SETTING_COLUMNS_H

#include "traf/job/settings.h"
#include "tree/txn.h"

bool field_is_setting(const struct tree_node *leaf);

/* Whether a setting may change while its job is started. */
bool field_is_live(const struct tree_node *leaf);

void field_read(const struct job_settings *settings, const struct tree_node *leaf,
                struct tree_value *value);

/* The value must have passed tree_check_value. */
void field_write(struct job_settings *settings, const struct tree_node *leaf,
                 const struct tree_value *value);

/* Writes the settings among an edit's values, and what follows from those that it leaves out. */
void fields_apply(struct job_settings *settings, const struct tree_edit *edit);

/* The first setting that differs, or NULL. With `fixed_only` it passes over the live ones. */
const struct tree_node *fields_difference(const struct job_settings *a,
                                          const struct job_settings *b, bool fixed_only);

#endif
