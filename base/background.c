#include "base/background.h"

#include <poll.h>
#include <stdlib.h>

#include "base/loop.h"

struct background {
    pthread_t thread;
    struct mailbox *tasks, *results;
    bool stopping; /* the thread's own */
};

struct task {
    struct mailbox *results;
    mailbox_fn *work, *done;
    void *argument;
};

static void *serve(void *argument)
{
    struct background *background = argument;
    while (!background->stopping) {
        poll(&(struct pollfd){.fd = mailbox_fd(background->tasks), .events = POLLIN}, 1, -1);
        mailbox_run(background->tasks);
    }
    return NULL;
}

static void release(struct background *background)
{
    mailbox_destroy(background->tasks);
    mailbox_destroy(background->results);
    free(background);
}

struct background *background_start(struct event_base *loop, const char *name, struct error *error)
{
    struct background *background = alloc_zero(1, sizeof *background);
    if ((background->tasks = mailbox_create(NULL, error)) &&
        (background->results = mailbox_create(loop, error)) &&
        loop_thread_start(&background->thread, name, serve, background, error))
        return background;
    release(background);
    return NULL;
}

static void run_task(void *argument)
{
    struct task *task = argument;
    task->work(task->argument);
    if (task->done)
        mailbox_post(task->results, task->done, task->argument);
    free(task);
}

void background_run(struct background *background, mailbox_fn *work, mailbox_fn *done,
                    void *argument)
{
    if (background) {
        struct task *task = alloc_zero(1, sizeof *task);
        *task = (struct task){background->results, work, done, argument};
        mailbox_post(background->tasks, run_task, task);
        return;
    }
    work(argument);
    if (done)
        done(argument);
}

static void begin_stopping(void *background)
{
    ((struct background *)background)->stopping = true;
}

void background_stop(struct background **background)
{
    struct background *stopped = *background;
    if (!stopped)
        return;
    mailbox_post(stopped->tasks, begin_stopping, stopped);
    pthread_join(stopped->thread, NULL);
    *background = NULL;
    release(stopped);
}
