#include "traf/engine/worker.h"

#include <math.h>
#include <poll.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/loop.h"

/* A crowd worker lets about this many packets fall due before it sends them. More would save
 * little, and would queue behind each other on the path. */
#define CROWD_BATCH 64
#define REST_MIN (250 * MICROSECOND)
#define REST_MAX (10 * MILLISECOND)
#define REST_BRISK MILLISECOND
#define REPORT_DELAY (40 * MILLISECOND)
#define SHORTEST_SLICE (100 * MICROSECOND)

/* The kernel's struct sched_attr, which few C libraries have. */
struct scheduling {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t runtime, deadline, period;
};

/* From Linux 6.12, a thread with a shorter time slice takes the processor as soon as it wakes. It
 * gets no more of it. Earlier kernels ignore this. */
static void ask_for_short_slice(void)
{
    struct scheduling own = {0};
    if (syscall(SYS_sched_getattr, 0, &own, sizeof own, 0) != 0 || own.policy != SCHED_OTHER)
        return;
    own.runtime = SHORTEST_SLICE;
    syscall(SYS_sched_setattr, 0, &own, 0);
}

/* Replies wait meanwhile, with the kernel's timestamps. Mail does not. */
static void rest(const struct worker *worker, int64_t since)
{
    int64_t length = clamp((int64_t)(CROWD_BATCH * SECOND / fmax(worker->rate, 1)), REST_MIN,
                           worker->brisk_runs ? REST_BRISK : REST_MAX);
    struct timespec left = {0, since + length - clock_now()};
    if (left.tv_nsec > 0)
        ppoll(&(struct pollfd){mailbox_fd(worker->mailbox), POLLIN, 0}, 1, &left, NULL);
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    prctl(PR_SET_TIMERSLACK, 1UL);
    if (worker->kind == WORKER_PACED)
        ask_for_short_slice();
    if (worker->kind != WORKER_CROWD)
        event_base_dispatch(worker->loop);
    while (!worker->quitting) {
        int64_t woke_at = clock_now();
        event_base_loop(worker->loop, EVLOOP_ONCE);
        if (!wheel_is_behind(worker->wheel) || !wheel_turn(worker->wheel))
            rest(worker, woke_at);
    }
    return NULL;
}

static void on_bell(evutil_socket_t fd UNUSED, short what UNUSED, void *worker)
{
    mailbox_ring(((struct worker *)worker)->control);
}

void worker_report(struct worker *worker, mailbox_fn *function, void *argument)
{
    if (worker->kind != WORKER_CROWD) {
        mailbox_post(worker->control, function, argument);
        return;
    }
    mailbox_leave(worker->control, function, argument);
    if (!evtimer_pending(worker->bell, NULL))
        loop_timer_at(worker->bell, clock_now() + REPORT_DELAY);
}

struct background *worker_background(struct worker *worker, struct error *error)
{
    if (!worker->background)
        worker->background = background_start(worker->loop, "traf aside", error);
    return worker->background;
}

static void quit(void *argument)
{
    struct worker *worker = argument;
    worker->quitting = true;
    event_base_loopbreak(worker->loop);
}

static void settle(void *worker)
{
    channel_pool_settle(((struct worker *)worker)->channels);
}

static void release(struct worker *worker)
{
    background_stop(&worker->background);
    mailbox_destroy(worker->mailbox);
    worker->mailbox = NULL;
    if (worker->web_client)
        worker->free_web_client(worker->web_client);
    ip_routes_close(worker->routes);
    wheel_destroy(worker->wheel);
    event_free(worker->bell);
    event_base_free(worker->loop);
    channel_pool_destroy(worker->channels);
    free(worker->scratch);
}

bool worker_start(struct worker *worker, const struct wheel_owner *runs, struct error *error)
{
    static const char *const names[] = {[WORKER_PACED] = "traf paced",
                                        [WORKER_BULK] = "traf bulk",
                                        [WORKER_CROWD] = "traf crowd",
                                        [WORKER_SERVICE] = "traf service"};
    bool crowd = worker->kind == WORKER_CROWD;
    worker->loop = loop_create(error);
    if (!worker->loop)
        return false;
    worker->bell = evtimer_new(worker->loop, on_bell, worker);
    worker->scratch = alloc_zero(WORKER_SCRATCH_SIZE, 1);
    worker->channels = channel_pool_create(worker->loop, &worker->timebase,
                                           crowd ? 0 : WORKER_PACED_RUNS, worker->raw);
    worker->wheel =
        crowd ? wheel_create(worker->loop,
                             &(struct wheel_owner){runs->fire, runs->foresee, settle, worker})
              : NULL;
    worker->mailbox = mailbox_create(worker->loop, error);
    if (worker->mailbox &&
        loop_thread_start(&worker->thread, names[worker->kind], work, worker, error))
        return true;
    release(worker);
    return false;
}

void worker_stop(struct worker *worker)
{
    if (!worker->mailbox)
        return;
    mailbox_post(worker->mailbox, quit, worker);
    pthread_join(worker->thread, NULL);
    release(worker);
}
