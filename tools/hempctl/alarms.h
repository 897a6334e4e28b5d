/* The list of jobs with a crossed threshold or a path that is down. */
#ifndef HEMPCTL_ALARMS_H
#define HEMPCTL_ALARMS_H

#include "tools/hempctl/command.h"

/* Prints the first `limit` of them, or all for 0. In JSON they are an array, under `json_key`
 * unless that is NULL. */
bool alarms_print(struct task *task, size_t limit, const char *json_key);

#endif
