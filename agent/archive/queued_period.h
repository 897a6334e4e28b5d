/* A period on its way to the database. */
#ifndef AGENT_ARCHIVE_QUEUED_PERIOD_H
#define AGENT_ARCHIVE_QUEUED_PERIOD_H

#include "agent/archive/database.h"

struct queued_period {
    STAILQ_ENTRY(queued_period) link;
    /* It goes on with its path's last outage, if that ended less than so many seconds before. */
    uint32_t outage_reach;
    uint16_t size; /* of all of it */
    uint8_t packed[];
};

STAILQ_HEAD(period_queue, queued_period);

/* The caller frees it. */
struct queued_period *queued_period_create(const struct job *job,
                                           const struct period_record *record,
                                           const struct histogram *histogram);

/* Writes all of them, with their paths and outages, or none. They then survive a kill. */
bool queued_periods_write(struct archive_database *database, const struct period_queue *queue,
                          struct error *error);

#endif
