#include "osi/frr/watch.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "base/text.h"

#define POLL_INTERVAL SECOND
#define SILENCE_SECONDS 10
#define LINE_SIZE 1024   /* the rest of a longer line is dropped */
#define READ_SIZE 16384  /* for each turn of the loop */
#define END_MARK_ZEROS 3 /* and then the command's status */

struct frr_watch {
    struct event_base *loop;
    struct sockaddr_un address;
    frr_routes_fn *take;
    void *context;
    struct event *timer;
    struct event *readable; /* NULL without a connection */
    struct error complaint; /* the last that was logged */

    bool current;   /* the routes of `stamp` were handed over */
    bool announced; /* the log's last word is that routes are being taken */
    uint32_t stamp;

    struct frr_view *view; /* NULL between rounds of commands */
    enum frr_command command;
    char line[LINE_SIZE];
    size_t line_length;
    size_t zeros;
};

static void complain(struct frr_watch *watch, const struct error *complaint)
{
    if (complaint->text[0] && strcmp(complaint->text, watch->complaint.text) != 0)
        log_warning("osi frr: %s", complaint->text);
    watch->complaint = *complaint;
}

static void end_round(struct frr_watch *watch)
{
    frr_view_destroy(watch->view);
    watch->view = NULL;
    loop_timer_at(watch->timer, clock_now() + POLL_INTERVAL);
}

static void disconnect(struct frr_watch *watch)
{
    if (!watch->readable)
        return;
    int fd = event_get_fd(watch->readable);
    event_free(watch->readable);
    close(fd);
    watch->readable = NULL;
}

static void fail(struct frr_watch *watch, const char *cause)
{
    struct error complaint;
    error_write(&complaint, "no routes from isisd at %s: %s", watch->address.sun_path, cause);
    complain(watch, &complaint);
    disconnect(watch);
    end_round(watch);
    if (watch->current)
        watch->take(&(struct frr_routes){0}, watch->context);
    watch->current = watch->announced = false;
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

static void ask(struct frr_watch *watch, enum frr_command command)
{
    const char *text = frr_command_text(command);
    watch->command = command;
    watch->line_length = watch->zeros = 0;
    loop_timer_at(watch->timer, clock_now() + SILENCE_SECONDS * SECOND);
    /* One short command at a time always fits the socket's buffer. */
    if (send(event_get_fd(watch->readable), text, strlen(text) + 1, MSG_NOSIGNAL) < 0)
        fail(watch, cause_of(errno));
}

static void hand_over(struct frr_watch *watch)
{
    struct error problem;
    struct frr_routes routes = frr_view_routes(watch->view, &problem);
    bool working = routes.count > 0 || !problem.text[0];
    if (working && !watch->announced)
        log_info("osi frr: taking routes from isisd at %s", watch->address.sun_path);
    watch->announced = working;
    complain(watch, &problem);
    watch->current = true;
    watch->stamp = frr_view_stamp(watch->view);
    watch->take(&routes, watch->context);
    free(routes.items);
}

/* Paths that change between two commands of a round change the stamp too, so the next round puts
 * right what this one mixed. */
static void end_command(struct frr_watch *watch, uint8_t status)
{
    if (status != 0) {
        struct error cause;
        error_write(&cause, "it refuses \"%s\"", frr_command_text(watch->command));
        fail(watch, cause.text);
    } else if (watch->current && watch->stamp != FRR_NO_STAMP &&
               watch->stamp == frr_view_stamp(watch->view)) {
        end_round(watch);
    } else if (watch->command + 1 < FRR_COMMAND_COUNT) {
        ask(watch, watch->command + 1);
    } else {
        hand_over(watch);
        end_round(watch);
    }
}

static void take_output(struct frr_watch *watch, const char *data, size_t length)
{
    for (const char *at = data; at < data + length; at++) {
        if (watch->zeros == END_MARK_ZEROS) {
            end_command(watch, (uint8_t)*at);
            return;
        }
        watch->zeros = *at ? 0 : watch->zeros + 1;
        if (*at == '\n') {
            watch->line[watch->line_length] = '\0';
            watch->line_length = 0;
            frr_view_read(watch->view, watch->command, watch->line);
        } else if (watch->line_length < LINE_SIZE - 1) {
            watch->line[watch->line_length++] = *at;
        }
    }
}

static void on_readable(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct frr_watch *watch = context;
    char data[READ_SIZE];
    ssize_t length = recv(fd, data, sizeof data, 0);
    if (length > 0 && watch->view) {
        loop_timer_at(watch->timer, clock_now() + SILENCE_SECONDS * SECOND);
        take_output(watch, data, (size_t)length);
    } else if (length == 0 || (length < 0 && errno != EAGAIN)) {
        fail(watch, cause_of(length == 0 ? ECONNRESET : errno));
    }
}

/* Returns 0, or an errno. A Unix socket connects at once or not at all. */
static int connect_to_isisd(struct frr_watch *watch)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return errno;
    if (connect(fd, (const struct sockaddr *)&watch->address, sizeof watch->address) != 0) {
        int number = errno;
        close(fd);
        return number;
    }
    watch->readable = event_new(watch->loop, fd, EV_READ | EV_PERSIST, on_readable, watch);
    event_add(watch->readable, NULL);
    return 0;
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct frr_watch *watch = context;
    int failure = watch->view ? ETIMEDOUT : 0;
    if (!watch->readable)
        failure = connect_to_isisd(watch);
    if (failure) {
        fail(watch, cause_of(failure));
        return;
    }
    watch->view = frr_view_create();
    ask(watch, FRR_SUMMARY);
}

struct frr_watch *frr_watch_start(struct event_base *loop, const char *path, frr_routes_fn *take,
                                  void *context)
{
    struct frr_watch *watch = alloc_zero(1, sizeof *watch);
    watch->loop = loop;
    watch->take = take;
    watch->context = context;
    watch->address.sun_family = AF_UNIX;
    text_copy(watch->address.sun_path, sizeof watch->address.sun_path, path);
    watch->timer = evtimer_new(loop, on_timer, watch);
    loop_timer_at(watch->timer, clock_now());
    return watch;
}

void frr_watch_stop(struct frr_watch *watch)
{
    if (!watch)
        return;
    disconnect(watch);
    frr_view_destroy(watch->view);
    event_free(watch->timer);
    free(watch);
}
