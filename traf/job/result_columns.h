/* The result columns, which every table with results has under the same numbers. */
#ifndef TRAF_JOB_RESULT_COLUMNS_H
#define TRAF_JOB_RESULT_COLUMNS_H

#include "traf/job/results.h"

/* Adds the common results, every probe type's own, and lastError to an entry. The offsets are those
 * of a struct job_results and of an error text, or NULL, in the table's rows. */
void result_columns_declare(struct tree_node *entry, size_t results_offset, size_t error_offset);

#endif
