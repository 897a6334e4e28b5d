/* The events of sessions and jobs, and a job's last error. */
#ifndef TRAF_JOB_EVENTS_H
#define TRAF_JOB_EVENTS_H

#include "traf/job/model.h"

extern struct tree_event_type job_started_event, job_done_event, job_aborted_event, job_ended_event,
    job_error_event, session_changed_event, threshold_crossed_event, threshold_cleared_event;

/* All of those, ended by NULL. */
extern const struct tree_event_type *const traf_events[];

/* Tells each event the table whose row it carries. */
void events_declare(const struct tree_node *session_table, const struct tree_node *job_table);

/* Sets the last error; TRAF_OK clears it. Returns whether that changed it. */
bool job_set_error(struct job *job, enum traf_code code, const char *particulars);

/* Raises the event for the last error. */
void job_announce_error(struct job *job);

#endif
