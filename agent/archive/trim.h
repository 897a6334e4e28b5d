/* Keeps the database within its age and size: sorts recent periods into slots, rolls old ones up
 * into hours, and forgets the oldest hours. */
#ifndef AGENT_ARCHIVE_TRIM_H
#define AGENT_ARCHIVE_TRIM_H

#include "agent/archive/database.h"

struct archive_limits {
    int64_t age;  /* in milliseconds; 0 where nothing is kept */
    int64_t size; /* in octets, with SQLite's files beside it */
};

/* What a trim remembers for the next. It starts as all zero. */
struct trimmer {
    int64_t size;     /* that the write-ahead log has been fitted to */
    int64_t swept_to; /* paths and outages that ended before this are gone */
};

/* Does a slice of what is due at the time `now`, in milliseconds since 1970, and sets `more`. */
bool archive_trim(struct archive_database *database, struct trimmer *trimmer,
                  const struct archive_limits *limits, int64_t now, bool *more,
                  struct error *error);

#endif
