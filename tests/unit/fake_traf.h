/* Stands in for traf's sessions and jobs at link time. It follows the transition tables and sends
 * nothing, so that the IEN 172 server runs without sockets or clocks. */
#ifndef TESTS_FAKE_TRAF_H
#define TESTS_FAKE_TRAF_H

#include "traf/job/job.h"
#include "traf/job/session.h"

/* A started job comes to its end, with that error or TRAF_OK. */
void fake_job_finish(struct job *job, enum traf_code code);

#endif
