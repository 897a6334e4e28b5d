#include "osi/frr/source.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "osi/cltp.h"
#include "osi/control.h"
#include "osi/frr/lsps.h"
#include "osi/frr/sharing.h"
#include "osi/frr/watch.h"

#define SOON (SECOND / 10) /* so that many changes bring one update */

struct frr_source {
    struct osi_stack *stack;
    struct frr_watch *watch;
    struct event *timer;
    int64_t timer_at;

    struct frr_routes to_routers;
    struct area area;
    struct lsps lsps;
    struct sharing sharing;
    struct cltp_socket *socket; /* NULL where nothing is shared */
    bool outdated;              /* the stack's routes are */
    bool warned;
};

static void wake_by(struct frr_source *source, int64_t at)
{
    if (at < source->timer_at)
        loop_timer_at(source->timer, source->timer_at = at);
}

static void hand_over(struct frr_source *source)
{
    struct end_system_routes found = {&source->area, source->sharing.own,
                                      .local_count = source->sharing.own_count};
    lsps_add_routes(&source->lsps, &found);
    sharing_add_routes(&source->sharing, &found);
    if ((found.full || source->sharing.overflowed) && !source->warned)
        log_warning("osi frr: other routers have end systems for more than %d routes; the rest get "
                    "none",
                    AREA_END_SYSTEM_ROUTES_MAX);
    source->warned |= found.full || source->sharing.overflowed;
    for (size_t i = 0; i < source->to_routers.count; i++)
        frr_routes_add(&found.routes, source->to_routers.items[i],
                       source->to_routers.items[i].prefix);
    frr_routes_keep_best(&found.routes);
    osi_stack_set_routes(source->stack, OSI_SOURCE_ISIS, found.routes.items, found.routes.count);
    free(found.routes.items);
    source->outdated = false;
}

/* They are the neighbours in our area that are no routers, whether heard or configured. */
static bool list_own_end_systems(struct frr_source *source, int64_t now)
{
    const struct entity *entity = osi_stack_entity(source->stack);
    struct system_id *ids = alloc_zero(entity->neighbors.hash.count + 1, sizeof *ids);
    size_t count = 0;
    const struct neighbor *each;
    TAILQ_FOREACH (each, &entity->neighbors.by_age, by_age)
        count += entity->forwarding && !each->router && interface_is_on_wire(each->interface) &&
                 areas_split(&source->area.own_areas, &each->address, &ids[count]);
    return sharing_set_own(&source->sharing, ids, count, now);
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct frr_source *source = context;
    int64_t now = clock_now();
    source->timer_at = CLOCK_NEVER;
    source->outdated |= list_own_end_systems(source, now);
    source->outdated |= sharing_run(&source->sharing, now);
    if (source->outdated)
        hand_over(source);
    if (source->area.router_count)
        wake_by(source, now + SECOND);
}

static void update(struct frr_source *source)
{
    int64_t now = clock_now();
    sharing_set_peers(&source->sharing, source->socket ? &source->area : &(struct area){0}, now);
    hand_over(source);
    wake_by(source, now + SOON);
}

static void on_paths(struct frr_routes routes, struct area area, void *context)
{
    struct frr_source *source = context;
    free(source->to_routers.items);
    area_release(&source->area);
    source->to_routers = routes;
    source->area = area;
    update(source);
}

static void on_isis_pdu(const uint8_t *pdu, size_t length, void *context)
{
    struct frr_source *source = context;
    if (lsps_hear(&source->lsps, &source->area, pdu, length)) {
        source->outdated = true;
        wake_by(source, clock_now() + SOON);
    }
}

static void on_message(const struct cltp_path *path, const uint8_t *message, size_t length,
                       void *context)
{
    struct frr_source *source = context;
    int64_t now = clock_now();
    struct system_id from;
    if (!system_id_of(&path->peer, &from))
        return;
    source->outdated |= sharing_receive(&source->sharing, &from, message, length, now);
    wake_by(source, now + SOON);
}

/* The other routers know us by isisd's title, whichever address the interface has. */
static void send_message(const struct nsap *title, const uint8_t *message, size_t length,
                         void *context)
{
    struct frr_source *source = context;
    const struct area *area = &source->area;
    struct cltp_path path = {.peer = *title, .peer_selector = CLTP_SELECTOR(SHARING_SELECTOR)};
    for (size_t i = 0; i < area->own_areas.count; i++) {
        path.local = area_title(&area->own_areas.items[i], &area->own_id);
        if (entity_owns(osi_stack_entity(source->stack), &path.local)) {
            cltp_send(source->socket, &path, message, length, &(struct error){0});
            return;
        }
    }
}

void frr_source_share(struct frr_source *source, bool share)
{
    if (share == (source->socket != NULL))
        return;
    cltp_close(source->socket);
    source->socket =
        share ? cltp_open(source->stack, &CLTP_SELECTOR(SHARING_SELECTOR), on_message, source)
              : NULL;
    if (source->area.router_count)
        update(source);
}

struct frr_source *frr_source_start(struct event_base *loop, struct osi_stack *stack,
                                    const char *path)
{
    struct frr_source *source = alloc_zero(1, sizeof *source);
    source->stack = stack;
    source->timer = evtimer_new(loop, on_timer, source);
    source->timer_at = CLOCK_NEVER;
    sharing_init(&source->sharing, send_message, source);
    osi_stack_overhear(stack, on_isis_pdu, source);
    source->watch = frr_watch_start(loop, path, on_paths, source);
    return source;
}

void frr_source_stop(struct frr_source *source)
{
    if (!source)
        return;
    frr_watch_stop(source->watch);
    osi_stack_overhear(source->stack, NULL, NULL);
    cltp_close(source->socket);
    sharing_release(&source->sharing);
    lsps_release(&source->lsps);
    area_release(&source->area);
    free(source->to_routers.items);
    event_free(source->timer);
    free(source);
}
