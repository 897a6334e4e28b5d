#include "tools/thinwire/control.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/listener.h"
#include "base/log.h"
#include "base/text.h"
#include "tools/common/table.h"

#define PATIENCE (5 * SECOND)
#define ANSWER_MAX (32 * 1024) /* an exit status in one octet, then text */

static bool find_address(const char *device, struct sockaddr_un *address)
{
    struct stat file;
    if (stat(device, &file) != 0)
        return false;
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    snprintf(address->sun_path + 1, sizeof address->sun_path - 1, "thinwire/%jx/%jx",
             (uintmax_t)file.st_dev, (uintmax_t)file.st_rdev);
    return true;
}

static socklen_t length_of(const struct sockaddr_un *address)
{
    return offsetof(struct sockaddr_un, sun_path) + 1 + strlen(address->sun_path + 1);
}

static void add_number(struct table *table, uint64_t number, const char *unit)
{
    char text[32];
    snprintf(text, sizeof text, "%" PRIu64 "%s", number, unit);
    table_cell(table, text);
}

static void list(const struct tree_rows *rows, FILE *out)
{
    struct table *table = table_new(out);
    table_column(table, "ID", TABLE_RIGHT);
    table_column(table, "KIND", 0);
    table_column(table, "SOURCE", 0);
    table_column(table, "TARGET", 0);
    table_column(table, "AGE", TABLE_RIGHT);
    table_column(table, "SENT", TABLE_RIGHT);
    table_column(table, "RECEIVED", TABLE_RIGHT);
    table_column(table, "QUEUED", TABLE_RIGHT);
    for (struct tw_channel *row = tree_rows_first(rows); row; row = tree_rows_next(rows, row)) {
        add_number(table, row->listing.id, "");
        table_cell(table, tree_label_name(tw_kinds, row->kind));
        table_cell(table, *row->listing.source ? row->listing.source : NULL);
        table_cell(table, row->listing.target);
        add_number(table, (uint64_t)tw_connection_age(row), " s");
        add_number(table, row->octets_sent, "");
        add_number(table, row->octets_received, "");
        add_number(table, evbuffer_get_length(row->to_line), "");
    }
    if (!table_finish(table))
        fputs("There are no connections.\n", out);
}

static bool drop(struct tw_channel *channel, FILE *out, struct error *error)
{
    if (!tw_connection_may_drop(channel, error))
        return false;
    fprintf(out, "Dropped connection %u to %s.\n", channel->listing.id, channel->listing.target);
    tw_connection_drop(channel);
    return true;
}

static bool obey(const struct tree_rows *rows, int32_t request, FILE *out, struct error *error)
{
    if (request == CONTROL_LIST) {
        list(rows, out);
        return true;
    }
    if (request != CONTROL_DROP_ALL) {
        struct tw_channel *channel = tree_rows_find_number(rows, (uint32_t)request);
        return channel ? drop(channel, out, error)
                       : error_set(error, "connection %d is not open", request);
    }
    bool dropped = false;
    for (struct tw_channel *row = tree_rows_first(rows), *next; row; row = next) {
        next = tree_rows_next(rows, row);
        dropped |= drop(row, out, error);
    }
    if (!dropped)
        fputs("There are no connections to drop.\n", out);
    return true;
}

static void refuse(int fd, const char *why)
{
    char text[1 + sizeof(struct error)] = {STATUS_REFUSED};
    text_copy(text + 1, sizeof text - 1, why);
    send(fd, text, strlen(text), MSG_NOSIGNAL);
}

static void answer(struct control *control, int fd, int32_t request)
{
    char text[ANSWER_MAX] = {STATUS_OK};
    struct error error = {"out of memory"};
    FILE *out = fmemopen(text + 1, sizeof text - 2, "w");
    bool done = out && obey(&control->connections.rows, request, out, &error);
    if (out)
        fclose(out);
    if (done)
        send(fd, text, 1 + strlen(text + 1), MSG_NOSIGNAL);
    else
        refuse(fd, error.text);
}

static void on_request(evutil_socket_t fd, short what UNUSED, void *context)
{
    int32_t request;
    if (recv(fd, &request, sizeof request, 0) == sizeof request)
        answer(context, fd, request);
    close(fd);
}

static void on_accept(int fd, const struct address *peer UNUSED, void *context)
{
    struct control *control = context;
    struct ucred who;
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &who, &(socklen_t){sizeof who}) != 0 ||
        (who.uid != 0 && who.uid != geteuid())) {
        refuse(fd, "another user runs this thinwire; ask as that user, or as root");
        close(fd);
        return;
    }
    struct timeval patience = clock_timeval(PATIENCE);
    if (event_base_once(control->loop, fd, EV_READ, on_request, control, &patience) != 0)
        close(fd);
}

struct control control_of(struct event_base *loop, const char *device)
{
    return (struct control){loop, device, .connections = tw_connections_none()};
}

void control_close(struct control *control)
{
    listener_close(control->listener);
    control->listener = NULL;
}

void control_follow_device(struct control *control)
{
    struct sockaddr_un address;
    if (!find_address(control->device, &address) ||
        (control->listener && memcmp(&address, &control->address, sizeof address) == 0))
        return;
    control_close(control);
    control->address = address;
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && bind(fd, (struct sockaddr *)&address, length_of(&address)) == 0 &&
        listen(fd, SOMAXCONN) == 0) {
        control->listener = listener_adopt(control->loop, fd, on_accept, control);
        return;
    }
    log_warning("%s: thinwire list and drop will not work: %s", control->device, strerror(errno));
    if (fd >= 0)
        close(fd);
}

/* Any user can take an abstract name, so the answer is escaped like a stranger's. */
static void print_lines(char *text)
{
    static char shown[TEXT_ESCAPED_SIZE(ANSWER_MAX)];
    for (char *rest, *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
        puts(text_escape(shown, sizeof shown, line, strlen(line)));
}

static enum status converse(int fd, const char *device, int32_t request, struct error *error)
{
    char text[ANSWER_MAX + 1] = {0};
    /* A refusal may come, and close the socket, before the request is sent or read. */
    send(fd, &request, sizeof request, MSG_NOSIGNAL);
    ssize_t length = recv(fd, text, ANSWER_MAX, 0);
    if (length < 0 && errno == ECONNRESET)
        length = recv(fd, text, ANSWER_MAX, 0);
    if (length <= 0) {
        error_write(error, "%s: its thinwire does not answer", device);
        return STATUS_UNREACHABLE;
    }
    if (text[0] != STATUS_OK) {
        error_write(error, "%s: %s", device, text + 1);
        return STATUS_REFUSED;
    }
    print_lines(text + 1);
    return STATUS_OK;
}

enum status control_ask(const char *device, int32_t request, struct error *error)
{
    struct sockaddr_un address;
    if (!find_address(device, &address)) {
        error_write(error, "%s: %s", device, strerror(errno));
        return STATUS_USAGE;
    }
    struct timeval patience = clock_timeval(PATIENCE);
    enum status status = STATUS_UNREACHABLE;
    int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        error_write(error, "cannot open a socket: %s", strerror(errno));
        return status;
    }
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    if (connect(fd, (struct sockaddr *)&address, length_of(&address)) == 0)
        status = converse(fd, device, request, error);
    else
        error_write(error,
                    "no thinwire runs on %s; for a link of hempd's, use \"hempctl get "
                    "thinwire.connections\"",
                    device);
    close(fd);
    return status;
}
