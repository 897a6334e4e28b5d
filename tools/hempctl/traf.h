/* What the commands for jobs and sessions share. */
#ifndef HEMPCTL_TRAF_H
#define HEMPCTL_TRAF_H

#include "tools/hempctl/command.h"
#include "tree/node.h"

/* One of traf's tables. */
struct traf_table {
    const char *name, *entry;
};

extern const struct traf_table traf_jobs, traf_sessions;

/* The declaration of a row of one of traf's tables. */
const struct tree_node *traf_entry(const char *table);

/* The first row of a table in a reply, or NULL. */
const struct hemp_item *traf_row(const struct hemp_item *reply, const struct traf_table *table);

/* Each returns a row, which lasts until the task's next query, or NULL. The first takes leaves with
 * their values, and the second names, or an empty text for all. */
const struct hemp_item *traf_create(struct task *task, const struct traf_table *table,
                                    const char *leaves);
const struct hemp_item *traf_read(struct task *task, const struct traf_table *table, uint32_t id,
                                  const char *columns);

/* Sends start, abort, end or reset. The reply then holds the row's state, unless it is gone. */
const struct hemp_item *traf_command(struct task *task, const struct traf_table *table, uint32_t id,
                                     const char *command);

/* Runs a call such as "job start 7", and prints the new state. "stop" is abort, and "remove" end.
 */
bool traf_run_command(struct task *task, const struct traf_table *table, uint32_t id);

/* Prints a new row's id, or all of it as JSON. Takes NULL, and is then false. */
bool traf_print_new(struct task *task, const struct hemp_item *row);

/* A number of a row, or 0 where it has no value. */
int64_t traf_number(const struct hemp_item *row, const char *name);

/* Seconds since 1970, from a leaf that reads like 2026-01-02T03:04:05.678Z. */
bool traf_time(const struct hemp_item *row, const char *name, double *seconds);

/* Whether a leaf of a row reads as that text. */
bool traf_reads(const struct hemp_item *row, const char *name, const char *text);

#endif
