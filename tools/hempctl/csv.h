/* Prints rows as CSV, by RFC 4180 and in the units of the tree. */
#ifndef HEMPCTL_CSV_H
#define HEMPCTL_CSV_H

#include "tools/hempctl/listing.h"

#define CSV_OPTION {"csv", NULL, "Print every column as CSV, in the units of the tree.", 0}

/* Whether --csv, if it was given, agrees with the other options. */
bool csv_check(struct task *task);

/* Prints a heading and the rows of a listing's source. `names` is ended by NULL. */
bool csv_print(struct task *task, const struct listing *listing, const char *const *names);

#endif
