/* traf list and traf mesh: a declaration for each row of a file. */
#ifndef TRAF_JOB_HOST_LIST_H
#define TRAF_JOB_HOST_LIST_H

#include "traf/job/declarations.h"

struct host_list;

/* Takes FILE [SETTING VALUE]..., or returns NULL. A mesh leaves out the rows that are this host. */
struct host_list *host_list_open(const struct directive_arguments *arguments, bool is_mesh,
                                 struct error *error);

/* Reads one row. An error names file and line. */
enum textfile_result host_list_next(struct host_list *list, struct declarations *declarations,
                                    const struct prefix_list *targets, struct error *error);

/* Takes NULL. */
void host_list_close(struct host_list *list);

#endif
