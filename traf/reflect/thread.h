/* A thread with a loop of its own, on which far ends answer. The control thread calls these. */
#ifndef TRAF_REFLECT_THREAD_H
#define TRAF_REFLECT_THREAD_H

#include <pthread.h>

#include "base/mailbox.h"

/* It starts as all zero. */
struct reflect_thread {
    struct event_base *loop;
    struct mailbox *mailbox;
    pthread_t thread;
    bool running;
};

/* Makes the loop and the mailbox. */
bool reflect_thread_open(struct reflect_thread *thread, struct error *error);
bool reflect_thread_start(struct reflect_thread *thread, const char *name, struct error *error);

/* Both suit one that was never opened or started. Stopping lets the mail run first. */
void reflect_thread_stop(struct reflect_thread *thread);
void reflect_thread_close(struct reflect_thread *thread);

#endif
