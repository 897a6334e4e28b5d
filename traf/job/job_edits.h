/* The writer of the job table, which edits.h declares. */
#ifndef TRAF_JOB_JOB_EDITS_H
#define TRAF_JOB_JOB_EDITS_H

#include "traf/job/edits.h"

/* Whether one of the edits from `each` on changes a job of that session. */
bool job_edits_touch_session(const struct tree_edit *each, uint32_t session, bool only_prepared);

#endif
