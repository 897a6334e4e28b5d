#include "traf/engine/engine.h"

#include <stdlib.h>
#include <unistd.h>

#include "traf/engine/ip_routes.h"
#include "traf/engine/targets.h"

#define CORES_MAX 4            /* there is a bulk, a crowd and a service worker for each */
#define CROWD_RUNS_MIN 5000    /* that each crowd worker has before another is started */
#define SERVICE_RUNS_MIN 100   /* likewise */
#define TOKEN_STEP 0x9e3779b9U /* odd, so that a token comes again only after 2^32 runs */

struct engine {
    struct mailbox *mailbox;
    struct shared_targets targets;
    struct trust *trust;
    struct ip_routes *routes;
    struct rate_limit packet_limit, bit_limit;
    struct random random;
    uint32_t token;
    size_t cores, worker_count;
    struct worker workers[1 + 3 * CORES_MAX]; /* the paced one, and then each other kind in turn */
};

struct engine *engine_create(void)
{
    struct engine *engine = alloc_zero(1, sizeof *engine);
    engine->random.state = random_seed();
    engine->token = (uint32_t)random_next(&engine->random);
    engine->cores = (size_t)clamp(sysconf(_SC_NPROCESSORS_ONLN), 1, CORES_MAX);
    engine->worker_count = 1 + 3 * engine->cores;
    engine->trust = trust_create();
    pthread_mutex_init(&engine->targets.lock, NULL);
    uint16_t identifier = (uint16_t)random_next(&engine->random);
    for (size_t i = 0; i < engine->worker_count; i++) {
        struct worker *worker = &engine->workers[i];
        worker->kind = i == 0 ? WORKER_PACED : WORKER_BULK + (i - 1) / engine->cores;
        worker->packet_limit = &engine->packet_limit;
        worker->bit_limit = &engine->bit_limit;
        worker->targets = &engine->targets;
        worker->trust = engine->trust;
        worker->raw[0].fd = worker->raw[1].fd = -1;
        if (worker->kind == WORKER_SERVICE) {
            worker->raw_tcp[0] = raw_tcp_open(AF_INET);
            worker->raw_tcp[1] = raw_tcp_open(AF_INET6);
            continue;
        }
        raw_icmp_open(&worker->raw[0], AF_INET, identifier);
        raw_icmp_open(&worker->raw[1], AF_INET6, identifier++);
    }
    return engine;
}

static void close_raw_sockets(struct engine *engine)
{
    for (struct worker *worker = engine->workers; worker < engine->workers + engine->worker_count;
         worker++) {
        for (size_t family = 0; family < CHANNEL_FAMILIES; family++) {
            raw_icmp_close(&worker->raw[family]);
            raw_tcp_close(worker->raw_tcp[family]);
            worker->raw_tcp[family] = NULL;
        }
    }
}

static bool start_worker(struct engine *engine, struct worker *worker, struct error *error)
{
    worker->control = engine->mailbox;
    worker->route_fd = ip_routes_fd(engine->routes);
    return worker_start(worker, &run_timers, error);
}

bool engine_start_workers(struct engine *engine, struct event_base *loop, struct error *error)
{
    if (raw_icmp_is_needless())
        close_raw_sockets(engine);
    engine->routes = ip_routes_open(error);
    engine->mailbox = engine->routes ? mailbox_create(loop, error) : NULL;
    bool good = engine->mailbox;
    for (size_t i = 0; good && i <= engine->cores; i++)
        good = start_worker(engine, &engine->workers[i], error);
    return good;
}

void engine_destroy(struct engine *engine)
{
    for (size_t i = 0; i < engine->worker_count; i++)
        worker_stop(&engine->workers[i]);
    close_raw_sockets(engine);
    mailbox_destroy(engine->mailbox);
    ip_routes_close(engine->routes);
    shared_targets_set(&engine->targets, &(struct prefix_list){0});
    trust_destroy(engine->trust);
    keyring_set(&(struct key_list){0});
    free(engine);
}

void engine_configure(struct engine *engine, const struct engine_limits *limits)
{
    shared_targets_set(&engine->targets, &limits->targets);
    trust_set(engine->trust, limits->authorities);
    keyring_set(&limits->keys);
    rate_limit_set(&engine->packet_limit, limits->max_rate);
    rate_limit_set(&engine->bit_limit, limits->max_bit_rate);
}

bool engine_allows(const struct engine *engine, const struct run_settings *settings,
                   const struct address *peer, struct error *error)
{
    return target_check(&engine->targets.list, settings, peer, error);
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

static bool find_way(struct engine *engine, const struct run_settings *settings,
                     struct address *peer, struct socket_options *options, struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];
    if (!engine_allows(engine, settings, peer, error))
        return false;
    return (socket_options_find(ip_routes_fd(engine->routes), settings, peer, options, error) &&
            target_check_stays_here(engine->routes, peer, options->interface, error)) ||
           error_prefix(error, "cannot send to %s", address_format_peer(peer, text));
}

/* Of the workers from `first` on, one for each core, that have been started. */
static struct worker *idlest_of(const struct engine *engine, struct worker *first)
{
    struct worker *idlest = first;
    for (struct worker *each = first; each < first + engine->cores && each->mailbox; each++)
        if (each->run_count < idlest->run_count)
            idlest = each;
    return idlest;
}

/* Each has `least` runs before another is started. NULL where none can be. */
static struct worker *choose_among(struct engine *engine, enum worker_kind kind, size_t least)
{
    struct worker *first = &engine->workers[1 + (kind - WORKER_BULK) * engine->cores];
    struct worker *idlest = first->mailbox ? idlest_of(engine, first) : NULL;
    struct worker *spare = first;
    while (spare < first + engine->cores && spare->mailbox)
        spare++;
    bool wants_more = (!idlest || idlest->run_count >= least) && spare < first + engine->cores;
    return wants_more && start_worker(engine, spare, &(struct error){""}) ? spare : idlest;
}

static struct worker *choose_worker(struct engine *engine, const struct run *run,
                                    size_t started_jobs)
{
    const struct run_ops *ops = run->ops;
    struct worker *paced = &engine->workers[0];
    struct worker *other = NULL;
    if (run_is_bulk(run))
        return idlest_of(engine, &engine->workers[1]);
    double rate = run_settings_rate(run->settings);
    bool crowds =
        ((ops->keeps_apart || paced->run_count >= WORKER_PACED_RUNS) && rate <= RUN_SLOW_RATE) ||
        (started_jobs >= ENGINE_CROWD_JOBS && rate <= WORKER_BRISK_RATE);
    if (ops->may_crowd && crowds)
        other = choose_among(engine, WORKER_CROWD, CROWD_RUNS_MIN);
    else if (ops->keeps_apart && !ops->may_crowd)
        other = choose_among(engine, WORKER_SERVICE, SERVICE_RUNS_MIN);
    return other ? other : paced;
}

/* Its low half is the run's token. */
static uint64_t next_seed(struct engine *engine)
{
    engine->token += TOKEN_STEP;
    return random_next(&engine->random) << 32 | engine->token;
}

struct run *engine_start(struct engine *engine, const struct run_request *request,
                         struct error *error)
{
    struct address peer = request->peer;
    struct socket_options options = {0};
    if (request->carrier_fd < 0 && !find_way(engine, request->settings, &peer, &options, error)) {
        free(request->own_settings);
        free(request->log);
        return NULL;
    }
    struct run *run = run_create(request, next_seed(engine));
    run->peer = peer;
    run->options = options;
    run->worker = choose_worker(engine, run, request->started_jobs);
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
    run->addressee.owner = NULL;
    worker->run_count--;
    engine_ask_stop(run);
    if (worker->stops_pending)
        mailbox_flush(worker->mailbox);
    worker->stops_pending = false;
}
