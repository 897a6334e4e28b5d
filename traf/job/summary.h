/* traf.summary: how many jobs there are of each health, kept up to date so that reading it is
 * cheap. */
#ifndef TRAF_JOB_SUMMARY_H
#define TRAF_JOB_SUMMARY_H

#include "traf/job/model.h"

extern struct tree_node summary_node;

/* Call it whenever a job's state, health or alarms have changed. */
void summary_update(struct job *job);

#endif
