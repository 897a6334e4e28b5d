/* The result columns, which every table with results has under the same numbers. */
#ifndef TRAF_JOB_RESULT_COLUMNS_H
#define TRAF_JOB_RESULT_COLUMNS_H

#include "traf/job/results.h"
#include "traf/stats/judgement.h"

/* The labels of enum health. */
extern const struct tree_label health_labels[];

typedef bool column_getter(const void *row, const struct tree_node *leaf, struct tree_value *value);

/* Adds the common results, every probe type's own, and lastError to an entry. `get` finds a row's
 * results for result_column_read, and `get_error` reads its error. With `gauges`, what would be a
 * counter is a gauge. */
void result_columns_declare(struct tree_node *entry, column_getter *get, column_getter *get_error,
                            bool gauges);

bool result_column_read(const struct job_results *results, const struct tree_node *leaf,
                        struct tree_value *value);

/* Getters for a member at the leaf's offset: a text that may be NULL, and an int64_t of the wall
 * clock that may be 0, which reads as 2026-01-02T03:04:05.678Z. */
bool column_get_text(const void *row, const struct tree_node *leaf, struct tree_value *value);
bool column_get_time(const void *row, const struct tree_node *leaf, struct tree_value *value);

#endif
