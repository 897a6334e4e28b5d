#include "traf/job/known_routers.h"

#include <stdlib.h>

#include "base/util.h"

/* In rounds, of a sweep for each flow. */
#define LEARNING_ROUNDS 3
#define FLAP_ROUNDS 10
#define FLAPS_MAX                                                                                  \
    2 /* changes at a TTL, each within FLAP_ROUNDS, before its routers count as equals */
#define ROUTERS_MAX (2 * TRACE_FLOWS_MAX) /* at one TTL */

struct router {
    struct address address;
    uint32_t met_in; /* the latest sweep */
    bool in_use;     /* else it is on a former path */
};

struct routers_at {
    struct router *each;
    uint8_t count, flaps;
    uint32_t changed_in;
};

void known_routers_learn(struct known_routers *known)
{
    known->learning_until = known->sweep + LEARNING_ROUNDS * known->flows;
}

void known_routers_stop_learning(struct known_routers *known)
{
    if (known->learning_until == LEARNING_ROUNDS * known->flows)
        known->learning_until = known->flows;
}

static struct routers_at *routers_at(struct known_routers *known, uint8_t ttl)
{
    for (; known->ttl_count < ttl; known->ttl_count++)
        known->by_ttl = alloc_append(known->by_ttl, known->ttl_count, sizeof *known->by_ttl);
    return &known->by_ttl[ttl - 1];
}

static struct router *find(const struct routers_at *at, const struct address *address)
{
    for (size_t i = 0; i < at->count; i++)
        if (address_same_host(&at->each[i].address, address))
            return &at->each[i];
    return NULL;
}

/* A free place, or that of the one that was met longest ago. */
static struct router *make_room(struct routers_at *at)
{
    if (at->count < ROUTERS_MAX) {
        at->each = alloc_append(at->each, at->count, sizeof *at->each);
        return &at->each[at->count++];
    }
    struct router *oldest = at->each;
    for (struct router *router = at->each; router < at->each + at->count; router++)
        if (router->met_in < oldest->met_in)
            oldest = router;
    return oldest;
}

/* Of those in use, the one that is longest overdue; NULL if there is none. */
static const struct router *replaced(const struct routers_at *at)
{
    const struct router *found = NULL;
    for (size_t i = 0; i < at->count; i++)
        if (at->each[i].in_use && (!found || at->each[i].met_in < found->met_in))
            found = &at->each[i];
    return found;
}

static void retire(struct known_routers *known, uint8_t first_ttl, uint8_t last_ttl)
{
    for (struct routers_at *at = &known->by_ttl[first_ttl - 1]; at < known->by_ttl + last_ttl; at++)
        for (size_t i = 0; i < at->count; i++)
            at->each[i].in_use = false;
}

/* For a router that is not among those in use at its TTL. */
static enum router_news judge(struct known_routers *known, uint8_t ttl, bool met_before)
{
    struct routers_at *at = routers_at(known, ttl);
    if (known->sweep < known->learning_until)
        return ROUTER_KNOWN;
    if (ttl < known->changed_ttl && known->sweep - known->changed_in <= known->flows) {
        retire(known, ttl, ttl);
        return ROUTER_ALSO_NEW;
    }
    /* The rest of this round shows what else has changed with it. */
    known->learning_until = known->sweep + known->flows;
    if (known->sweep - at->changed_in > FLAP_ROUNDS * (uint32_t)known->flows)
        at->flaps = 0;
    if (met_before && at->flaps == FLAPS_MAX)
        return ROUTER_KNOWN;
    at->flaps += at->flaps < FLAPS_MAX;
    at->changed_in = known->changed_in = known->sweep;
    known->changed_ttl = ttl;
    retire(known, ttl, known->ttl_count);
    return ROUTER_NEW;
}

enum router_news known_routers_meet(struct known_routers *known, uint8_t ttl,
                                    const struct address *address, struct address *before)
{
    struct routers_at *at = routers_at(known, ttl);
    struct router *router = find(at, address);
    const struct router *former = replaced(at);
    enum router_news news =
        (router && router->in_use) || !former ? ROUTER_KNOWN : judge(known, ttl, router);
    if (former)
        *before = former->address;
    *(router ? router : make_room(at)) = (struct router){*address, known->sweep, true};
    return news;
}

void known_routers_release(struct known_routers *known)
{
    for (size_t i = 0; i < known->ttl_count; i++)
        free(known->by_ttl[i].each);
    free(known->by_ttl);
    *known = (struct known_routers){.flows = known->flows};
}
