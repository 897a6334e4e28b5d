#include "traf/engine/engine.h"

#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "base/loop.h"

#define BULK_WORKERS_MAX 4

struct generator {
    const struct run_listener *listener;
    struct mailbox *mailbox;
    struct cap cap;
    struct random random;
    size_t worker_count;
    struct worker workers[1 + BULK_WORKERS_MAX]; /* the first is for the modest runs */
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

static bool start_worker(struct generator *generator, struct error *error)
{
    struct worker *worker = &generator->workers[generator->worker_count];
    const char *name = generator->worker_count ? "traf bulk" : "traf paced";
    worker->generator = generator;
    worker->cap = &generator->cap;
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
    generator->worker_count++;
    return true;
}

struct generator *generator_create(struct event_base *loop, const struct run_listener *listener,
                                   struct error *error)
{
    struct generator *generator = alloc_zero(1, sizeof *generator);
    long cores = sysconf(_SC_NPROCESSORS_ONLN);
    size_t workers = 1 + (cores < 1 ? 1 : cores > BULK_WORKERS_MAX ? BULK_WORKERS_MAX : cores);
    generator->listener = listener;
    generator->random.state = random_seed();
    generator->mailbox = mailbox_create(loop, error);
    while (generator->mailbox && generator->worker_count < workers)
        if (!start_worker(generator, error))
            break;
    if (generator->worker_count == workers)
        return generator;
    generator_destroy(generator);
    return NULL;
}

void generator_destroy(struct generator *generator)
{
    if (!generator)
        return;
    for (size_t i = 0; i < generator->worker_count; i++) {
        struct worker *worker = &generator->workers[i];
        mailbox_post(worker->mailbox, quit, worker);
        pthread_join(worker->thread, NULL);
        release_worker(worker);
    }
    mailbox_destroy(generator->mailbox);
    free(generator);
}

void generator_limit(struct generator *generator, int64_t rate)
{
    cap_set(&generator->cap, rate);
}

static struct worker *choose_worker(struct generator *generator, const struct run *run)
{
    if (!run_is_bulk(run))
        return &generator->workers[0];
    struct worker *idlest = &generator->workers[1];
    for (size_t i = 2; i < generator->worker_count; i++)
        if (generator->workers[i].run_count < idlest->run_count)
            idlest = &generator->workers[i];
    return idlest;
}

struct run *generator_start(struct generator *generator, const struct job_settings *settings,
                            const struct address *peer, int fd, int64_t delay, void *owner)
{
    struct run *run = run_create(settings, random_next(&generator->random));
    run->peer = *peer;
    run->probe_fd = fd;
    run->open_at = clock_now() + delay;
    run->owner = owner;
    run->worker = choose_worker(generator, run);
    run->worker->run_count++;
    mailbox_post(run->worker->mailbox, run_adopt, run);
    return run;
}

void generator_ask_stop(struct run *run)
{
    if (run->heard_finish || run->asked_to_stop)
        return;
    run->asked_to_stop = run->worker->stops_pending = true;
    mailbox_post(run->worker->mailbox, run_stop, run);
}

void generator_end(struct run *run)
{
    struct worker *worker = run->worker;
    run->owner = NULL;
    worker->run_count--;
    generator_ask_stop(run);
    if (worker->stops_pending)
        mailbox_flush(worker->mailbox);
    worker->stops_pending = false;
}

static void on_trouble(void *argument)
{
    struct run *run = argument;
    if (run->owner)
        run->worker->generator->listener->troubled(run->owner, &run->trouble);
}

/* Every run sends this once, as its last act, so this is where all are freed. */
static void on_finish(void *argument)
{
    struct run *run = argument;
    run->heard_finish = true;
    if (run->owner)
        run->worker->generator->listener->finished(run->owner);
    run_free(run);
}

void generator_tell_trouble(struct run *run)
{
    mailbox_post(run->worker->generator->mailbox, on_trouble, run);
}

void generator_tell_finish(struct run *run)
{
    mailbox_post(run->worker->generator->mailbox, on_finish, run);
}
