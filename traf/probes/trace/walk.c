#include "traf/probes/trace/walk.h"

#include "base/crc32.h"

/* A host that answers only beyond its known distance may have lost one probe. */
#define MISSES_MAX 3

static uint32_t checksum_of(const struct address *address)
{
    size_t length;
    const uint8_t *octets = address_octets(address, &length);
    return crc32_add(0, octets, length);
}

static uint8_t go_on(struct walk *walk)
{
    const struct trace_settings *settings = walk->settings;
    uint8_t distance = walk->path->distance;
    int silent = walk->ttl - (walk->heard.ttl ? walk->heard.ttl : settings->first_ttl - 1);
    bool sure_to_arrive = walk->host_answered && settings->method != METHOD_UDP;
    if (walk->ttl >= settings->max_ttl)
        return 0;
    if (distance && walk->ttl + 1 >= distance && !walk->checks_distance)
        return 0;
    if (distance && walk->ttl >= distance && !walk->host_answered)
        return 0;
    if (walk->ttl >= distance && silent >= settings->max_silent_hops && !sure_to_arrive)
        return 0;
    return ++walk->ttl;
}

/* A host limits its "port unreachable", usually to one a second. So a UDP walk stops short of it,
 * unless there is a sign that the path has changed. */
uint8_t walk_begin(struct walk *walk, const struct trace_settings *settings,
                   struct known_path *path, enum hop_answer direct, uint8_t reply_ttl)
{
    *walk = (struct walk){
        .settings = settings,
        .path = path,
        .host_answered = direct == HOP_ARRIVED,
        .checks_distance = settings->method != METHOD_UDP || path->misses ||
                           (direct == HOP_ARRIVED && reply_ttl != path->reply_ttl),
        .ttl = settings->first_ttl - 1,
    };
    if (direct == HOP_ARRIVED)
        path->reply_ttl = reply_ttl;
    else if (direct != HOP_SILENT)
        path->distance = 0;
    return go_on(walk);
}

static void note_arrival(struct walk *walk)
{
    struct known_path *path = walk->path;
    walk->arrived = true;
    if (path->distance && walk->ttl > path->distance && ++path->misses < MISSES_MAX)
        return;
    path->distance = walk->ttl;
    path->misses = 0;
    path->last_router = walk->routers[walk->ttl - 1];
}

static void note_router(struct walk *walk, const struct trace_step *step)
{
    struct known_path *path = walk->path;
    uint32_t router = walk->routers[walk->ttl] = checksum_of(&step->address);
    /* Two in a row come of a router that forwards a spent packet, and are no loop. */
    for (int ttl = 1; ttl + 1 < walk->ttl && !walk->repeated.ttl; ttl++)
        if (walk->routers[ttl] == router)
            walk->repeated = *step;
    if (walk->ttl >= path->distance)
        path->distance = 0;
    if (walk->ttl + 1 == path->distance) {
        walk->checks_distance |= path->last_router && path->last_router != router;
        path->last_router = router;
    }
}

uint8_t walk_on(struct walk *walk, const struct trace_step *step)
{
    switch (step->answer) {
    case HOP_SILENT:
        return go_on(walk);
    case HOP_TRANSIT:
        walk->heard = *step;
        note_router(walk, step);
        return go_on(walk);
    case HOP_ARRIVED:
        note_arrival(walk);
        return 0;
    case HOP_UNSENT:
        return 0;
    default:
        walk->heard = *step;
        /* A router that cannot deliver may say so of some probes, and pass others. */
        if (!walk->host_answered)
            walk->path->distance = 0;
        return 0;
    }
}

uint8_t walk_length(const struct walk *walk)
{
    if (walk->path->distance)
        return walk->path->distance;
    uint8_t heard = walk->heard.ttl ? walk->heard.ttl : walk->settings->first_ttl - 1;
    return walk->ttl > heard ? heard + 1 : heard;
}

void walk_explain(const struct walk *walk, struct error *text)
{
    const struct trace_step *last = walk->repeated.ttl ? &walk->repeated : &walk->heard;
    char address[ADDRESS_TEXT_SIZE];
    if (!last->ttl) {
        error_write(text, "no router on the way answers");
        return;
    }
    address_format_host(&last->address, address);
    if (walk->repeated.ttl)
        error_write(text, "the path loops; %s comes again at hop %u", address, last->ttl);
    else if (last->answer == HOP_TRANSIT && last->ttl == walk->settings->max_ttl)
        error_write(text, "it lies beyond hop %u, %s; raise maxTtl", last->ttl, address);
    else
        error_write(text, "the path ends %s hop %u, %s",
                    last->answer == HOP_TRANSIT ? "after" : "at", last->ttl, address);
}
