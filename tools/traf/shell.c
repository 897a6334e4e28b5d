#include "tools/traf/shell.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/loop.h"
#include "base/text.h"
#include "tools/traf/editor.h"

#define LINE_SIZE 1024

static void print(struct shell *shell, FILE *out, const char *place, const char *format,
                  va_list arguments)
{
    char text[LINE_SIZE];
    char safe[TEXT_ESCAPED_SIZE(LINE_SIZE)];
    size_t length = strlen(text_copy(text, sizeof text / 2, place));
    vsnprintf(text + length, sizeof text - length, format, arguments);
    editor_hide(shell->editor);
    fprintf(out, "%s\n", text_escape(safe, sizeof safe, text, strlen(text)));
    editor_show(shell->editor);
}

void shell_say(struct shell *shell, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print(shell, stdout, "", format, arguments);
    va_end(arguments);
}

void shell_warn(struct shell *shell, const char *format, ...)
{
    char place[LINE_SIZE];
    const char *program = shell->editor ? "" : "traf: ";
    if (shell->line)
        snprintf(place, sizeof place, "%s%s:%u: ", program, shell->line->path, shell->line->number);
    else
        text_copy(place, sizeof place, program);
    va_list arguments;
    va_start(arguments, format);
    print(shell, stderr, place, format, arguments);
    va_end(arguments);
}

static void wake(evutil_socket_t fd UNUSED, short what UNUSED, void *context UNUSED)
{
}

bool shell_wait(struct shell *shell, bool (*ready)(const struct shell *, const void *),
                const void *context, int64_t deadline)
{
    struct event *timer = evtimer_new(shell->loop, wake, NULL);
    loop_timer_at(timer, deadline);
    while (!ready(shell, context) && (deadline == CLOCK_NEVER || evtimer_pending(timer, NULL)))
        event_base_loop(shell->loop, EVLOOP_ONCE);
    event_free(timer);
    return ready(shell, context);
}

static bool is_readable(const struct shell *shell, const void *fd)
{
    struct pollfd watch = {.fd = *(const int *)fd, .events = POLLIN};
    return shell->signal || poll(&watch, 1, 0) > 0;
}

/* epoll takes no regular file, but such a file is always readable. */
ssize_t shell_read(struct shell *shell, int fd, void *data, size_t size)
{
    event_base_loop(shell->loop, EVLOOP_ONCE | EVLOOP_NONBLOCK);
    if (!is_readable(shell, &fd)) {
        struct event *readable = event_new(shell->loop, fd, EV_READ | EV_PERSIST, wake, NULL);
        event_add(readable, NULL);
        shell_wait(shell, is_readable, &fd, CLOCK_NEVER);
        event_free(readable);
    }
    errno = EINTR;
    return shell->signal ? -1 : read(fd, data, size);
}
