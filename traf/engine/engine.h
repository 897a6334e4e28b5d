/* Starts and stops runs, and holds them to the allowed targets and the rate limits. One worker
 * thread serves paced runs, so that nothing disturbs their timing. Unpaced and very fast runs go to
 * bulk workers, and slow runs past the first WORKER_PACED_RUNS to crowd workers. Runs that
 * keep apart go to crowd or service workers. Call these functions from the control thread. */
#ifndef TRAF_ENGINE_ENGINE_H
#define TRAF_ENGINE_ENGINE_H

#include "traf/engine/run.h"
#include "traf/keys/keyring.h"

/* With so many jobs started, not even the first slow runs are paced alone. */
#define ENGINE_CROWD_JOBS 1000

struct engine;

struct engine_limits {
    struct prefix_list targets;
    int64_t max_rate;                /* packets a second over all runs; 0 for no limit */
    int64_t max_bit_rate;            /* likewise in bits of payload */
    struct authorities *authorities; /* to trust beside the system's, or NULL */
    struct key_list keys;
};

/* Call it before root is dropped, and the next after. */
struct engine *engine_create(void);
bool engine_start_workers(struct engine *engine, struct event_base *loop, struct error *error);

/* Every run must have been ended. */
void engine_destroy(struct engine *engine);

/* Call it before the first run. The limits must last until the next call. */
void engine_configure(struct engine *engine, const struct engine_limits *limits);

/* Whether a run may send to `peer`, an address that its host stands for. */
bool engine_allows(const struct engine *engine, const struct run_settings *settings,
                   const struct address *peer, struct error *error);

/* Whether this host now has a route for such a run. */
bool engine_has_route(struct engine *engine, const struct run_settings *settings,
                      const struct address *peer);

/* Begins a run. Returns NULL if its peer is not allowed or its interface is missing. */
struct run *engine_start(struct engine *engine, const struct run_request *request,
                         struct error *error);

/* Has a run send no more, and finish once its packets are answered or lost. */
void engine_wind_down(struct run *run);

/* Asks a run to stop, and does not wait. Asking many runs first lets them stop in parallel. Each
 * needs engine_end before the caller returns to the loop. */
void engine_ask_stop(struct run *run);

/* Stops a run if it is not over, and waits for that; its owner hears no more. The run's results are
 * then final. They can be read, and the periods that are left can be taken with report_take_period,
 * until the caller returns to the loop. */
void engine_end(struct run *run);

#endif
