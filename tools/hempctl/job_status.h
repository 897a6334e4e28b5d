/* What a job's columns say of it. An older agent has no health, no traf.latest and few totals. */
#ifndef HEMPCTL_JOB_STATUS_H
#define HEMPCTL_JOB_STATUS_H

#include <inttypes.h>

#include "tools/hempctl/command.h"
#include "tools/hempctl/words.h"

#define JOB_KIND_COLUMNS "interval duration count"

/* Takes a job's id, and the columns to read or an empty text for all. */
#define JOB_HISTORY_QUERY "traf BEGIN history BEGIN run{job(%" PRIu32 ")} run{%s} GET-MATCH END END"

/* Reads all of a job and, at the same moment, its latest period, which is NULL if there is none.
 * Both last until the task's next query. */
const struct hemp_item *job_read(struct task *task, uint32_t id, const struct hemp_item **latest);

/* These need JOB_KIND_COLUMNS. A job that monitors is one that repeats or is endless. */
bool job_is_endless(const struct hemp_item *job);
bool job_monitors(const struct hemp_item *job);

/* Replies in all runs; 0 for a sink. */
int64_t job_total_received(const struct hemp_item *job);

/* The loss of a job's run or of a period. A loss of 0 with no reply yet counts as not measured. */
bool job_loss(const struct hemp_item *row, int64_t *loss);

/* Whole seconds from now until a time that traf_time has read, as milliseconds. */
int64_t job_time_until(double seconds);

/* The names of the bits of a job's `alarms`, lowest first. */
#define JOB_ALARM_COUNT 4
extern const char *const job_alarm_names[JOB_ALARM_COUNT];

/* The thresholds that are crossed, such as "loss, jitter", or NULL. */
const char *job_alarms(const struct hemp_item *job, char out[WORDS_SIZE]);

#endif
