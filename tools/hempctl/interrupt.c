#include "tools/hempctl/interrupt.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/eventfd.h>

#include "base/clock.h"
#include "base/util.h"

/* Never read, so it stays readable. */
static int interrupted = -1;

void interrupt_now(void)
{
    int saved = errno;
    eventfd_write(interrupted, 1);
    errno = saved;
}

static void on_signal(int number UNUSED)
{
    interrupt_now();
}

void interrupt_catch(void)
{
    struct sigaction once = {.sa_handler = on_signal, .sa_flags = SA_RESETHAND | SA_RESTART};
    struct sigaction always = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    struct sigaction hang_up;
    interrupted = eventfd(0, EFD_CLOEXEC);
    if (interrupted < 0)
        return;
    sigaction(SIGINT, &once, NULL);
    sigaction(SIGTERM, &once, NULL);
    sigaction(SIGPIPE, &always, NULL);
    if (sigaction(SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN) /* nohup */
        sigaction(SIGHUP, &always, NULL);
}

bool interrupt_wait(int fd, int64_t deadline)
{
    struct pollfd fds[] = {{.fd = interrupted, .events = POLLIN}, {.fd = fd, .events = POLLIN}};
    struct timespec span;
    do
        span = clock_timespec(deadline - clock_now());
    while (ppoll(fds, COUNT_OF(fds), deadline == CLOCK_NEVER ? NULL : &span, NULL) < 0 &&
           errno == EINTR);
    return !fds[0].revents;
}
