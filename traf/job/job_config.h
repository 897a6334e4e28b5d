/* Brings the jobs into line with a configuration: starts what is new, restarts what has changed or
 * failed, ends what is no longer declared, and fails what may no longer be sent. */
#ifndef TRAF_JOB_JOB_CONFIG_H
#define TRAF_JOB_JOB_CONFIG_H

#include "traf/job/declarations.h"

/* How far it has got. All zero is the beginning. */
struct config_progress {
    uint32_t last_job; /* the id up to which jobs have been reviewed */
    bool reviewed;     /* all of them have */
};

/* Does a slice of the work, and returns whether more is left. It uses the declarations up. */
bool job_config_apply(struct traf *traf, struct declarations *list,
                      struct config_progress *progress);

#endif
