/* Which TTLs a sweep tries, and what it makes of the answers. It opens no socket and reads no
 * clock.
 *
 * A sweep first sends a probe all the way to the host. That one alone is its packet, so that a
 * router which is silent, or limits its ICMP, cannot look like loss. Then it walks the path hop by
 * hop. */
#ifndef TRAF_PROBES_TRACE_WALK_H
#define TRAF_PROBES_TRACE_WALK_H

#include "base/error.h"
#include "traf/stats/trace_step.h"

enum trace_method {
    METHOD_ICMP = 1,
    METHOD_UDP,
    METHOD_TCP,
};

struct trace_settings {
    enum trace_method method;
    uint8_t max_ttl, first_ttl, max_silent_hops;
};

/* What one flow's sweeps have shown. All zero is nothing. */
struct known_path {
    uint8_t distance; /* the TTL at which the host answers */
    uint8_t misses;   /* sweeps in a row in which it answered only at a higher one */
    uint8_t reply_ttl;
    uint32_t last_router; /* a checksum of the address before it */
};

struct walk {
    const struct trace_settings *settings;
    struct known_path *path;
    bool host_answered;   /* the probe that went all the way */
    bool checks_distance; /* it goes on to the host, even if it knows how far that is */
    bool arrived;
    uint8_t ttl;                     /* of the latest probe */
    struct trace_step heard;         /* the latest step that had an answer; its TTL is 0 for none */
    struct trace_step repeated;      /* the first whose router was met before; likewise */
    uint32_t routers[UINT8_MAX + 1]; /* checksums of their addresses, by TTL */
};

/* Each returns the TTL to try next, or 0 at the end. `reply_ttl` is what was left in the answer to
 * the direct probe, or 0. */
uint8_t walk_begin(struct walk *walk, const struct trace_settings *settings,
                   struct known_path *path, enum hop_answer direct, uint8_t reply_ttl);
uint8_t walk_on(struct walk *walk, const struct trace_step *step);

/* How many hops the path is known to have. A silent one at the end counts. */
uint8_t walk_length(const struct walk *walk);

/* Where the path ends, for a walk that did not arrive. */
void walk_explain(const struct walk *walk, struct error *text);

#endif
