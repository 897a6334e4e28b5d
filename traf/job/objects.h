/* The `traf` dictionary, its tables and its events. */
#ifndef TRAF_JOB_OBJECTS_H
#define TRAF_JOB_OBJECTS_H

#include "tree/event.h"
#include "tree/txn.h"

extern struct tree_node traf_node, session_table, job_table;

/* The entry of the job table, whose children are the columns. */
extern struct tree_node job_entry;

extern const struct tree_label job_states[];

extern const struct tree_writer session_writer, job_writer;

extern const struct tree_event_type job_started_event, job_done_event, job_aborted_event,
    job_ended_event, job_error_event, session_changed_event, threshold_crossed_event,
    threshold_cleared_event;

#endif
