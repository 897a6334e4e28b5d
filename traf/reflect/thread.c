#include "traf/reflect/thread.h"

#include "base/loop.h"

bool reflect_thread_open(struct reflect_thread *thread, struct error *error)
{
    thread->loop = loop_create(error);
    thread->mailbox = thread->loop ? mailbox_create(thread->loop, error) : NULL;
    return thread->mailbox;
}

static void *run(void *loop)
{
    event_base_dispatch(loop);
    return NULL;
}

bool reflect_thread_start(struct reflect_thread *thread, const char *name, struct error *error)
{
    thread->running = loop_thread_start(&thread->thread, name, run, thread->loop, error);
    return thread->running;
}

static void leave_loop(void *loop)
{
    event_base_loopbreak(loop);
}

void reflect_thread_stop(struct reflect_thread *thread)
{
    if (!thread->running)
        return;
    mailbox_post(thread->mailbox, leave_loop, thread->loop);
    pthread_join(thread->thread, NULL);
    thread->running = false;
}

void reflect_thread_close(struct reflect_thread *thread)
{
    mailbox_destroy(thread->mailbox);
    if (thread->loop)
        event_base_free(thread->loop);
}
