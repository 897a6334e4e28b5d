/* The routers that a trace has met at each TTL, by which it tells a new path from silence and from
 * another of several equal-cost paths. It reads no clock. */
#ifndef TRAF_JOB_KNOWN_ROUTERS_H
#define TRAF_JOB_KNOWN_ROUTERS_H

#include "traf/stats/trace_step.h"

/* Set `flows`, and leave the rest zero. */
struct known_routers {
    uint16_t flows;
    uint32_t sweep;          /* over all of the job's runs */
    uint32_t learning_until; /* before this sweep, any router is taken as it comes */
    uint32_t changed_in;     /* the sweep of the latest change */
    uint8_t changed_ttl;
    uint8_t ttl_count;
    struct routers_at *by_ttl;
};

/* For the first run: each flow's first sweeps only show what there is. */
void known_routers_learn(struct known_routers *known);

/* Ends that early, once each flow has had a sweep. */
void known_routers_stop_learning(struct known_routers *known);

enum router_news {
    ROUTER_KNOWN,
    ROUTER_NEW,      /* the path has changed here; at most once in a sweep */
    ROUTER_ALSO_NEW, /* the latest change came in mid-sweep, after this hop had answered */
};

/* Enters an answer. For ROUTER_NEW, it sets the router that was there before. */
enum router_news known_routers_meet(struct known_routers *known, uint8_t ttl,
                                    const struct address *address, struct address *before);

void known_routers_release(struct known_routers *known);

#endif
