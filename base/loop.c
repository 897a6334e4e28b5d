#include "base/loop.h"

#include <errno.h>
#include <signal.h>
#include <string.h>

#include "base/clock.h"

#define STACK_SIZE (8 << 20) /* glibc's usual size; musl's 128 KiB is too little */

struct event_base *loop_create(struct error *error)
{
    struct event_config *config = event_config_new();
    event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NOLOCK |
                                      EVENT_BASE_FLAG_NO_CACHE_TIME | EVENT_BASE_FLAG_IGNORE_ENV);
    struct event_base *loop = event_base_new_with_config(config);
    if (!loop)
        error_write(error, "cannot create an event loop: %s", strerror(errno));
    event_config_free(config);
    return loop;
}

void loop_timer_at(struct event *timer, int64_t deadline)
{
    if (deadline == CLOCK_NEVER) {
        evtimer_del(timer);
        return;
    }
    struct timeval span = clock_timeval(deadline - clock_now());
    evtimer_add(timer, &span);
}

void loop_fire(void *event)
{
    event_active(event, EV_TIMEOUT, 0);
}

bool loop_thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument,
                       struct error *error)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    int cause = pthread_create(thread, &attributes, run, argument);
    pthread_attr_destroy(&attributes);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (cause)
        return error_set(error, "cannot start the %s thread: %s", name, strerror(cause));
    pthread_setname_np(*thread, name);
    return true;
}
