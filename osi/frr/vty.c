#include "osi/frr/vty.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/loop.h"
#include "base/text.h"

#define SILENCE_SECONDS 10
#define LINE_SIZE 1024   /* the rest of a longer line is dropped */
#define READ_SIZE 16384  /* for each turn of the loop */
#define END_MARK_ZEROS 3 /* and then the command's status */

struct vty {
    struct event_base *loop;
    struct sockaddr_un address;
    vty_line_fn *take_line;
    vty_done_fn *done;
    void *context;
    struct event *timer;
    struct event *readable; /* NULL without a connection */

    const char *command; /* NULL between commands */
    char line[LINE_SIZE];
    size_t line_length;
    size_t zeros;
};

static void disconnect(struct vty *vty)
{
    if (!vty->readable)
        return;
    int fd = event_get_fd(vty->readable);
    event_free(vty->readable);
    close(fd);
    vty->readable = NULL;
}

static void finish(struct vty *vty, const char *failure)
{
    if (failure)
        disconnect(vty);
    vty->command = NULL;
    evtimer_del(vty->timer);
    vty->done(failure, vty->context);
}

static const char *cause_of(int number)
{
    switch (number) {
    case EACCES:
        return "permission denied; add the agent's user to the group frrvty, as in "
               "\"usermod -aG frrvty hempd\", and restart the agent";
    case ENOENT:
    case ECONNREFUSED:
    case ECONNRESET:
    case EPIPE:
        return "it is not running; the agent keeps trying";
    case EAGAIN:
    case ETIMEDOUT:
        return "it does not answer; the agent keeps trying";
    default:
        return strerror(number);
    }
}

static void take_output(struct vty *vty, const char *data, size_t length)
{
    for (const char *at = data; at < data + length; at++) {
        if (vty->zeros == END_MARK_ZEROS) {
            struct error refusal;
            error_write(&refusal, "it refuses \"%s\"", vty->command);
            finish(vty, *at ? refusal.text : NULL);
            return;
        }
        vty->zeros = *at ? 0 : vty->zeros + 1;
        if (*at == '\n') {
            vty->line[vty->line_length] = '\0';
            vty->line_length = 0;
            vty->take_line(vty->line, vty->context);
        } else if (vty->line_length < LINE_SIZE - 1) {
            vty->line[vty->line_length++] = *at;
        }
    }
}

static void on_readable(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct vty *vty = context;
    char data[READ_SIZE];
    ssize_t length = recv(fd, data, sizeof data, 0);
    if (length > 0 && vty->command) {
        loop_timer_at(vty->timer, clock_now() + SILENCE_SECONDS * SECOND);
        take_output(vty, data, (size_t)length);
    } else if (length == 0 || (length < 0 && errno != EAGAIN)) {
        finish(vty, cause_of(length == 0 ? ECONNRESET : errno));
    }
}

static void on_silence(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    finish(context, cause_of(ETIMEDOUT));
}

/* Returns 0, or an errno. A Unix socket connects at once or not at all. */
static int connect_to_daemon(struct vty *vty)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return errno;
    if (connect(fd, (const struct sockaddr *)&vty->address, sizeof vty->address) != 0) {
        int number = errno;
        close(fd);
        return number;
    }
    vty->readable = event_new(vty->loop, fd, EV_READ | EV_PERSIST, on_readable, vty);
    event_add(vty->readable, NULL);
    return 0;
}

void vty_ask(struct vty *vty, const char *command)
{
    vty->command = command;
    vty->line_length = vty->zeros = 0;
    loop_timer_at(vty->timer, clock_now() + SILENCE_SECONDS * SECOND);
    int failure = vty->readable ? 0 : connect_to_daemon(vty);
    /* One short command at a time always fits the socket's buffer. */
    if (!failure &&
        send(event_get_fd(vty->readable), command, strlen(command) + 1, MSG_NOSIGNAL) < 0)
        failure = errno;
    if (failure)
        finish(vty, cause_of(failure));
}

struct vty *vty_create(struct event_base *loop, const char *path, vty_line_fn *line,
                       vty_done_fn *done, void *context)
{
    struct vty *vty = alloc_zero(1, sizeof *vty);
    *vty = (struct vty){loop, {AF_UNIX, ""}, line,
                        done, context,       .timer = evtimer_new(loop, on_silence, vty)};
    text_copy(vty->address.sun_path, sizeof vty->address.sun_path, path);
    return vty;
}

void vty_destroy(struct vty *vty)
{
    disconnect(vty);
    event_free(vty->timer);
    free(vty);
}
