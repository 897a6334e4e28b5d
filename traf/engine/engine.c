#include "traf/engine/engine.h"

#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/loop.h"
#include "traf/engine/ip_routes.h"
#include "traf/engine/targets.h"

#define BULK_WORKERS_MAX 4

struct engine {
    struct mailbox *mailbox;
    const struct prefix_list *targets;
    struct ip_routes *routes;
    struct rate_limit packet_limit, bit_limit;
    struct random random;
    size_t worker_count;
    struct worker workers[1 + BULK_WORKERS_MAX]; /* the first serves the paced runs */
};

static void *work(void *argument)
{
    struct worker *worker = argument;
    prctl(PR_SET_TIMERSLACK, 1UL);
    event_base_dispatch(worker->loop);
    return NULL;
}

static void quit(void *argument)
{
    event_base_loopbreak(((struct worker *)argument)->loop);
}

static void release_worker(struct worker *worker)
{
    mailbox_destroy(worker->mailbox);
    if (worker->loop)
        event_base_free(worker->loop);
    channel_pool_destroy(worker->channels);
    free(worker->scratch);
}

static bool start_worker(struct engine *engine, struct error *error)
{
    struct worker *worker = &engine->workers[engine->worker_count];
    const char *name = engine->worker_count ? "traf bulk" : "traf paced";
    worker->control = engine->mailbox;
    worker->packet_limit = &engine->packet_limit;
    worker->bit_limit = &engine->bit_limit;
    worker->route_fd = ip_routes_fd(engine->routes);
    worker->loop = loop_create(error);
    if (!worker->loop)
        return false;
    worker->scratch = alloc_zero(WORKER_SCRATCH_SIZE, 1);
    worker->channels = channel_pool_create(worker->loop, &worker->timebase);
    worker->mailbox = mailbox_create(worker->loop, error);
    if (!worker->mailbox || !loop_thread_start(&worker->thread, name, work, worker, error)) {
        release_worker(worker);
        return false;
    }
    engine->worker_count++;
    return true;
}

struct engine *engine_create(struct event_base *loop, struct error *error)
{
    struct engine *engine = alloc_zero(1, sizeof *engine);
    long cores = sysconf(_SC_NPROCESSORS_ONLN);
    size_t workers = 1 + (cores < 1 ? 1 : cores > BULK_WORKERS_MAX ? BULK_WORKERS_MAX : cores);
    engine->random.state = random_seed();
    engine->routes = ip_routes_open(error);
    engine->mailbox = engine->routes ? mailbox_create(loop, error) : NULL;
    while (engine->mailbox && engine->worker_count < workers)
        if (!start_worker(engine, error))
            break;
    if (engine->worker_count == workers)
        return engine;
    engine_destroy(engine);
    return NULL;
}

void engine_destroy(struct engine *engine)
{
    if (!engine)
        return;
    for (size_t i = 0; i < engine->worker_count; i++) {
        struct worker *worker = &engine->workers[i];
        mailbox_post(worker->mailbox, quit, worker);
        pthread_join(worker->thread, NULL);
        release_worker(worker);
    }
    mailbox_destroy(engine->mailbox);
    ip_routes_close(engine->routes);
    free(engine);
}

void engine_configure(struct engine *engine, const struct engine_limits *limits)
{
    engine->targets = &limits->targets;
    rate_limit_set(&engine->packet_limit, limits->max_rate);
    rate_limit_set(&engine->bit_limit, limits->max_bit_rate);
}

bool engine_allows(const struct engine *engine, const struct run_settings *settings,
                   const struct address *peer, struct error *error)
{
    return target_check(engine->targets, settings, peer, error);
}

bool engine_has_route(struct engine *engine, const struct run_settings *settings,
                      const struct address *peer)
{
    struct address zoned = *peer;
    struct socket_options options;
    return socket_options_find(ip_routes_fd(engine->routes), settings, &zoned, &options,
                               &(struct error){""}) &&
           ip_routes_find(engine->routes, &zoned, &options.source, options.interface) != ROUTE_NONE;
}

/* Linux puts a packet for 127.0.0.1 on the wire if it is bound to another interface, or if lo has
 * no address. To allow loopback must not allow that. */
static bool check_stays_here(struct engine *engine, const struct address *peer,
                             const struct socket_options *options, struct error *error)
{
    if (!address_is_loopback(peer) || ip_routes_find(engine->routes, peer, &(struct address){0},
                                                     options->interface) == ROUTE_LOCAL)
        return true;
    return error_set(
        error,
        options->interface ? "that interface has no loopback address; leave out the interface"
                           : "this host has no such loopback address; bring up lo");
}

static bool find_way(struct engine *engine, const struct run_settings *settings,
                     struct address *peer, struct socket_options *options, struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];
    if (!engine_allows(engine, settings, peer, error))
        return false;
    return (socket_options_find(ip_routes_fd(engine->routes), settings, peer, options, error) &&
            check_stays_here(engine, peer, options, error)) ||
           error_prefix(error, "cannot send to %s", address_format(peer, text));
}

static struct worker *choose_worker(struct engine *engine, const struct run *run)
{
    if (!run_is_bulk(run))
        return &engine->workers[0];
    struct worker *idlest = &engine->workers[1];
    for (size_t i = 2; i < engine->worker_count; i++)
        if (engine->workers[i].run_count < idlest->run_count)
            idlest = &engine->workers[i];
    return idlest;
}

struct run *engine_start(struct engine *engine, const struct run_request *request,
                         struct error *error)
{
    struct address peer = request->peer;
    struct socket_options options = {0};
    if (request->carrier_fd < 0 && !find_way(engine, request->settings, &peer, &options, error)) {
        free(request->own_settings);
        return NULL;
    }
    struct run *run = run_create(request, random_next(&engine->random));
    run->peer = peer;
    run->options = options;
    run->worker = choose_worker(engine, run);
    run->worker->run_count++;
    mailbox_post(run->worker->mailbox, run_adopt, run);
    return run;
}

void engine_wind_down(struct run *run)
{
    /* The run may end by itself meanwhile, so engine_end must wait for this mail too. */
    run->worker->stops_pending = true;
    mailbox_post(run->worker->mailbox, run_wind_down, run);
}

void engine_ask_stop(struct run *run)
{
    if (run->heard_finish || run->asked_to_stop)
        return;
    run->asked_to_stop = run->worker->stops_pending = true;
    mailbox_post(run->worker->mailbox, run_stop, run);
}

void engine_end(struct run *run)
{
    struct worker *worker = run->worker;
    run->owner = NULL;
    worker->run_count--;
    engine_ask_stop(run);
    if (worker->stops_pending)
        mailbox_flush(worker->mailbox);
    worker->stops_pending = false;
}
