/* The events of sessions and jobs, and a job's last error. */
#ifndef TRAF_JOB_EVENTS_H
#define TRAF_JOB_EVENTS_H

#include "traf/job/model.h"

extern struct tree_event_type job_started_event, job_done_event, job_aborted_event, job_ended_event,
    job_error_event, session_changed_event, threshold_crossed_event, threshold_cleared_event,
    path_down_event, path_up_event, path_changed_event;

/* All of those, ended by NULL. */
extern const struct tree_event_type *const traf_events[];

/* Tells each event the table whose row it carries. */
void events_declare(const struct tree_node *session_table, const struct tree_node *job_table);

/* Raises an event of a job. Its text follows "job 7 (london) to HOST". */
void job_raise(struct job *job, const struct tree_event_type *type, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* An error as managers read it, for the caller to free; NULL for FAULT_NONE. */
char *error_text(const struct run_error *error);

/* Sets the last error; FAULT_NONE clears it. */
void job_set_error(struct job *job, const struct run_error *error);

/* Raises the event for the last error. The second does not repeat one that has stood since. */
void job_announce_error(struct job *job);
void job_announce_new_error(struct job *job);

#endif
