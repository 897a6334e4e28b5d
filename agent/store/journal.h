/* The lines of the state file, as docs/state.md describes them. */
#ifndef AGENT_STORE_JOURNAL_H
#define AGENT_STORE_JOURNAL_H

#include <jansson.h>
#include <stdint.h>
#include <stdio.h>

#include "base/error.h"

#define JOURNAL_VERSION 1
#define JOURNAL_HEADER_SIZE 78
#define JOURNAL_LINE_OVERHEAD 20 /* octets around the section, key and record of a line */

struct journal_header {
    int64_t length;     /* of the part of the file that is known to be on disk */
    int64_t last_event; /* or -1 */
};

void journal_format_header(const struct journal_header *header, char line[JOURNAL_HEADER_SIZE + 1]);

/* The line for a set of changes. The caller frees it. */
char *journal_format_line(const json_t *changes);

typedef void journal_fn(json_t *changes, void *context);

/* Calls `function` for each set of changes in a file. A last line that a crash cut short is
 * skipped, and the length in `header` is then where it began. Any other damage is an error. */
bool journal_read(FILE *stream, struct journal_header *header, journal_fn *function, void *context,
                  struct error *error);

#endif
