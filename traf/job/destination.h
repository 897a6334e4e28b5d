/* Which address a job sends to, of those that its host stands for now. */
#ifndef TRAF_JOB_DESTINATION_H
#define TRAF_JOB_DESTINATION_H

#include "base/resolver.h"
#include "traf/job/model.h"

/* Looks up a host that is a name, in the family of the job's source address if it has one. */
struct lookup *destination_look_up(struct job *job, lookup_fn *done);

/* Picks an allowed address, with its port. One that has a route comes first, then IPv4, then the
 * job's present one, and then the order of the answer. */
enum run_fault destination_choose(const struct job *job, const struct lookup_result *found,
                                  struct address *peer, struct error *error);

#endif
