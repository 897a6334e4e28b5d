#include "tools/traf/console.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/loop.h"
#include "base/text.h"

#define LINE_SIZE 1024

static void print(struct console *console, FILE *out, const char *place, const char *format,
                  va_list arguments)
{
    char text[LINE_SIZE];
    char safe[TEXT_ESCAPED_SIZE(LINE_SIZE)];
    size_t length = strlen(text_copy(text, sizeof text / 2, place));
    vsnprintf(text + length, sizeof text - length, format, arguments);
    editor_hide(console->editor);
    fprintf(out, "%s\n", text_escape(safe, sizeof safe, text, strlen(text)));
    editor_show(console->editor);
}

void console_say(struct console *console, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print(console, stdout, "", format, arguments);
    va_end(arguments);
}

void console_warn(struct console *console, const char *format, ...)
{
    char place[LINE_SIZE];
    const char *program = console->editor ? "" : "traf: ";
    if (console->line)
        snprintf(place, sizeof place, "%s%s:%u: ", program, console->line->path,
                 console->line->number);
    else
        text_copy(place, sizeof place, program);
    va_list arguments;
    va_start(arguments, format);
    print(console, stderr, place, format, arguments);
    va_end(arguments);
}

static void wake(evutil_socket_t fd UNUSED, short what UNUSED, void *context UNUSED)
{
}

bool console_wait(struct console *console, bool (*ready)(const struct console *, const void *),
                  const void *context, int64_t deadline)
{
    struct event *timer = evtimer_new(console->loop, wake, NULL);
    loop_timer_at(timer, deadline);
    while (!ready(console, context) && (deadline == CLOCK_NEVER || evtimer_pending(timer, NULL)))
        event_base_loop(console->loop, EVLOOP_ONCE);
    event_free(timer);
    return ready(console, context);
}

static bool is_readable(const struct console *console, const void *fd)
{
    struct pollfd watch = {.fd = *(const int *)fd, .events = POLLIN};
    return console->signal || poll(&watch, 1, 0) > 0;
}

/* epoll takes no regular file, but such a file is always readable. */
ssize_t console_read(struct console *console, int fd, void *data, size_t size)
{
    event_base_loop(console->loop, EVLOOP_ONCE | EVLOOP_NONBLOCK);
    if (!is_readable(console, &fd)) {
        struct event *readable = event_new(console->loop, fd, EV_READ | EV_PERSIST, wake, NULL);
        event_add(readable, NULL);
        console_wait(console, is_readable, &fd, CLOCK_NEVER);
        event_free(readable);
    }
    errno = EINTR;
    return console->signal ? -1 : read(fd, data, size);
}
