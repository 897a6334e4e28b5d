#include "hemp/server/stream_connection.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/loop.h"
#include "base/net.h"

#define INPUT_MIN (2 * KIB)
#define STEPS_PER_TURN 16
/* A failed authentication gets no reply. The connection closes after this long, so that the manager
 * stops waiting, unless a valid request comes first. */
#define DENIED_TIME (3 * SECOND)
/* How long to discard input before closing. A close with unread input sends a TCP reset, which
 * could destroy the error just sent. */
#define DRAIN_TIME (2 * SECOND)
/* A path is slow if it still delivers this long after the last write. */
#define SLOW_DELIVERY (5 * SECOND)

static const struct address *peer_of(const struct stream_connection *connection)
{
    return connection->peer.any.sa_family ? &connection->peer : NULL;
}

/* Wipes the old buffer, since requests hold passwords. A size of 0 frees it. */
static void resize_input(struct stream_connection *connection, size_t size)
{
    size_t length = connection->input_end - connection->input_start;
    uint8_t *input = size ? alloc_resize(NULL, size, 1) : NULL;
    if (connection->input) {
        if (input)
            memcpy(input, connection->input + connection->input_start, length);
        explicit_bzero(connection->input, connection->input_end);
        free(connection->input);
    }
    connection->input = input;
    connection->input_size = size;
    connection->input_start = 0;
    connection->input_end = input ? length : 0;
}

void stream_connection_close(struct stream_connection *connection)
{
    response_free(connection->response);
    event_free(connection->readable);
    event_free(connection->writable);
    event_free(connection->timer);
    close(connection->fd);
    connection->hooks->closed(connection, connection->context);
    ber_writer_release(&connection->out);
    resize_input(connection, 0);
    explicit_bzero(connection, sizeof *connection);
    free(connection);
}

/* Closes it with a TCP reset, which discards what the kernel has not yet sent. */
static void reset(struct stream_connection *connection)
{
    struct linger at_once = {.l_onoff = 1};
    setsockopt(connection->fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    stream_connection_close(connection);
}

bool stream_connection_is_idle(const struct stream_connection *connection)
{
    return connection->phase == PHASE_READING && connection->input_start == connection->input_end;
}

static void note_drop(struct stream_connection *connection, const char *why)
{
    char host[ADDRESS_TEXT_SIZE];
    connection->auth->counters.dropped_connections++;
    request_auth_warn(connection->auth,
                      peer_of(connection) ? address_format_host(&connection->peer, host) : "local",
                      why);
}

void stream_connection_drop(struct stream_connection *connection, const char *format, ...)
{
    struct wire_error failure = {.code = WIRE_LIMIT};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(failure.error.text, sizeof failure.error.text, format, arguments);
    va_end(arguments);
    note_drop(connection, failure.error.text);
    if (connection->phase == PHASE_REPLYING || connection->phase == PHASE_WAITING) {
        reset(connection);
        return;
    }
    /* An idle manager would take the error for the answer to its next request. */
    if (connection->phase == PHASE_READING && !connection->denied &&
        !(connection->trusted && stream_connection_is_idle(connection))) {
        response_error(&connection->out, 0, &failure, NULL);
        send(connection->fd, connection->out.data, connection->out.length, MSG_NOSIGNAL);
        shutdown(connection->fd, SHUT_WR);
    }
    stream_connection_close(connection);
}

void stream_connection_recheck(struct stream_connection *connection)
{
    if (!connection->request.trusted ||
        request_auth_still_allows(connection->auth, &connection->request))
        return;
    if (connection->phase != PHASE_READING) {
        reset(connection);
        return;
    }
    connection->trusted = !peer_of(connection);
    explicit_bzero(&connection->request, sizeof connection->request);
}

/* Waits for `event` alone, which may be NULL, until a deadline. */
static void wait_for(struct stream_connection *connection, struct event *event, int64_t deadline)
{
    if (event != connection->readable)
        event_del(connection->readable);
    if (event != connection->writable)
        event_del(connection->writable);
    if (event)
        event_add(event, NULL);
    loop_timer_at(connection->timer, deadline);
}

static void end_request(struct stream_connection *connection)
{
    explicit_bzero(connection->input + connection->input_start, connection->framer.size);
    connection->input_start += connection->framer.size;
    connection->framer = (struct ber_framer){0};
    connection->phase = PHASE_READING;
    response_free(connection->response);
    connection->response = NULL;
    ber_writer_release(&connection->out);
    if (connection->input_start < connection->input_end)
        return;
    connection->input_start = connection->input_end = 0;
    if (connection->input_size > INPUT_MIN)
        resize_input(connection, INPUT_MIN);
}

static void begin_reply(struct stream_connection *connection)
{
    connection->phase = PHASE_REPLYING;
    connection->sending = connection->request.auth_result == AUTH_REFUSE;
    if (connection->sending)
        response_refusal(&connection->out, &connection->request);
    else
        connection->response = response_begin(
            connection->auth, &connection->request,
            &(struct response_options){.timer = connection->timer}, &connection->out);
}

static void take_request(struct stream_connection *connection)
{
    struct hemp_request *request = &connection->request;
    int64_t now = clock_now();
    request_auth_read(connection->auth, connection->input + connection->input_start,
                      connection->framer.size, peer_of(connection), request);
    request_auth_admit(connection->auth, request);
    connection->trusted = request->trusted || request->local;
    if (connection->trusted) {
        connection->active_at = now;
        connection->deadline = 0;
        connection->denied = false;
        connection->refusals = 0;
    } else if (request->auth_result == AUTH_DENY && !connection->denied) {
        connection->denied = true;
        connection->deadline = now + DENIED_TIME;
    } else if (request->auth_result == AUTH_REFUSE) {
        /* Bound the error replies, which pile up in the kernel if the peer never reads them. */
        connection->closing = ++connection->refusals == LIMIT_UNAUTH_ERRORS;
    }
    if (request->auth_result == AUTH_IGNORE || request->auth_result == AUTH_DENY)
        end_request(connection);
    else
        begin_reply(connection);
}

/* Sends an error and then closes: after a framing error, the next request cannot be found. */
static void refuse_stream(struct stream_connection *connection, const struct wire_error *failure)
{
    if (failure->code == WIRE_LIMIT)
        note_drop(connection, failure->error.text);
    else
        connection->auth->counters.protocol_errors++;
    response_error(&connection->out, 0, failure, NULL);
    connection->phase = PHASE_REPLYING;
    connection->sending = connection->closing = true;
}

static enum ber_result frame_request(struct stream_connection *connection,
                                     struct wire_error *failure)
{
    static const uint8_t first_octet = MESSAGE_TAG >> 24;
    const uint8_t *start = connection->input + connection->input_start;
    size_t length = connection->input_end - connection->input_start;
    struct ber_fault fault = {start, "not a HEMP message"};
    if (length == 0)
        return BER_SHORT;
    enum ber_result result =
        *start == first_octet ? ber_frame(&connection->framer, start, length, &fault) : BER_BAD;
    if (result == BER_BAD)
        wire_fail(failure, WIRE_BAD_FORMAT, fault.at - start, "%s", fault.why);
    else if (connection->framer.size > LIMIT_REQUEST ||
             (result == BER_SHORT && length >= LIMIT_REQUEST))
        wire_fail(failure, WIRE_LIMIT, 0, "the request's size is past the limit of %zu octets",
                  LIMIT_REQUEST);
    else if (result == BER_SHORT && connection->framer.depth > LIMIT_FRAME_NESTING)
        wire_fail(failure, WIRE_LIMIT, 0, "the nesting is past the limit of %d levels",
                  LIMIT_FRAME_NESTING);
    else if (result == BER_SHORT && connection->peer_done)
        wire_fail(failure, WIRE_BAD_FORMAT, length, "the message is cut short");
    else
        return result;
    return BER_BAD;
}

/* How long the peer may go without reading any of a reply. */
static int64_t write_timeout(const struct stream_connection *connection)
{
    if (!connection->trusted)
        return LIMIT_REQUEST_TIME;
    return connection->slow_path ? LIMIT_SLOW_STALL_TIME : LIMIT_STALL_TIME;
}

/* The kernel holds up to LIMIT_WHOLE_REPLY of a reply, and asks for more only when much of that has
 * gone, which on a slow path takes longer than any timeout. So ask it when the peer last took data.
 * Data alone may be going to a dead peer, and acknowledgements alone come from a stalled one. */
static int64_t last_delivery(const struct stream_connection *connection)
{
    struct tcp_info info;
    if (getsockopt(connection->fd, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){sizeof info}) != 0)
        return connection->active_at;
    return clock_now() - max_of(info.tcpi_last_data_sent, info.tcpi_last_ack_recv) * MILLISECOND;
}

/* Sets the timer again if a manager has taken some of a reply within the limit. */
static bool extend_for_progress(struct stream_connection *connection)
{
    bool idle = stream_connection_is_idle(connection);
    if (!connection->trusted || !(idle || connection->phase == PHASE_REPLYING))
        return false;
    int64_t delivered_at = last_delivery(connection);
    connection->slow_path |= delivered_at > connection->active_at + SLOW_DELIVERY;
    connection->active_at = max_of(connection->active_at, delivered_at);
    int64_t deadline = connection->active_at + (idle ? LIMIT_IDLE_TIME : write_timeout(connection));
    if (deadline <= clock_now())
        return false;
    loop_timer_at(connection->timer, deadline);
    return true;
}

static void time_out(struct stream_connection *connection)
{
    bool idle = connection->trusted && stream_connection_is_idle(connection);
    if (connection->phase == PHASE_REPLYING)
        stream_connection_drop(connection, "a reply was left unread past the limit of %d s",
                               (int)(write_timeout(connection) / SECOND));
    else if (connection->phase == PHASE_DRAINING || connection->denied || idle)
        stream_connection_close(connection);
    else
        stream_connection_drop(connection, "the time to finish a request is past the limit of %d s",
                               (int)(LIMIT_REQUEST_TIME / SECOND));
}

/* Each step_ function returns true to be called again, or false if the connection now waits for an
 * event or has been closed. */

static bool step_reading(struct stream_connection *connection)
{
    struct wire_error failure;
    enum ber_result result = frame_request(connection, &failure);
    if (result == BER_OK)
        take_request(connection);
    /* Check the deadline here too: a flood of requests rearms the timer before it can fire. */
    if (result == BER_OK && connection->phase == PHASE_READING && connection->deadline &&
        clock_now() > connection->deadline) {
        time_out(connection);
        return false;
    }
    if (result == BER_BAD)
        refuse_stream(connection, &failure);
    if (result != BER_SHORT)
        return true;
    if (connection->peer_done) {
        stream_connection_close(connection);
        return false;
    }
    if (!connection->deadline && !(connection->trusted && stream_connection_is_idle(connection)))
        connection->deadline = clock_now() + LIMIT_REQUEST_TIME;
    wait_for(connection, connection->readable,
             connection->deadline ? connection->deadline : connection->active_at + LIMIT_IDLE_TIME);
    return false;
}

static bool wait_writable(struct stream_connection *connection)
{
    wait_for(connection, connection->writable, connection->active_at + write_timeout(connection));
    return false;
}

static bool end_reply(struct stream_connection *connection)
{
    if (!connection->closing) {
        end_request(connection);
        return true;
    }
    shutdown(connection->fd, SHUT_WR);
    resize_input(connection, 0);
    connection->phase = PHASE_DRAINING;
    wait_for(connection, connection->readable, clock_now() + DRAIN_TIME);
    return false;
}

static bool step_replying(struct stream_connection *connection)
{
    struct ber_writer *out = &connection->out;
    if (!connection->sending) {
        enum response_state state = response_continue(connection->response);
        if (state == RESPONSE_BROKEN) {
            reset(connection);
            return false;
        }
        if (state == RESPONSE_WAITING) {
            connection->phase = PHASE_WAITING;
            event_del(connection->readable);
            event_del(connection->writable);
            return false;
        }
        if (state == RESPONSE_LAST) {
            response_free(connection->response);
            connection->response = NULL;
        }
        connection->active_at = clock_now();
        connection->sending = state != RESPONSE_WORKING;
        if (!connection->sending)
            return wait_writable(connection);
    }
    ssize_t sent = send(connection->fd, out->data + connection->sent,
                        out->length - connection->sent, MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN && errno != EINTR) {
        stream_connection_close(connection);
        return false;
    }
    if (sent > 0 && connection->trusted)
        connection->active_at = clock_now();
    connection->sent += sent > 0 ? (size_t)sent : 0;
    if (connection->sent < out->length)
        return wait_writable(connection);
    connection->sent = out->length = 0;
    connection->sending = false;
    return connection->response ? wait_writable(connection) : end_reply(connection);
}

/* Runs a bounded number of steps. It then yields to other connections by waiting for the socket to
 * be writable, which the event loop reports on its next round. */
static void drive(struct stream_connection *connection)
{
    for (size_t steps = 0; steps < STEPS_PER_TURN; steps++)
        if (!(connection->phase == PHASE_READING ? step_reading : step_replying)(connection))
            return;
    wait_writable(connection);
}

static void make_room(struct stream_connection *connection)
{
    size_t length = connection->input_end - connection->input_start;
    size_t size = 2 * length < INPUT_MIN ? INPUT_MIN : 2 * length;
    resize_input(connection, size < LIMIT_REQUEST ? size : LIMIT_REQUEST);
    if (!connection->trusted && size > INPUT_MIN)
        connection->hooks->input_grew(connection, connection->context);
}

static void on_readable(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct stream_connection *connection = context;
    if (connection->phase == PHASE_DRAINING) {
        uint8_t waste[16 * KIB];
        ssize_t length = recv(fd, waste, sizeof waste, 0);
        if (length == 0 || (length < 0 && errno != EAGAIN && errno != EINTR))
            stream_connection_close(connection);
        return;
    }
    if (connection->input_end == connection->input_size)
        make_room(connection);
    ssize_t length = recv(fd, connection->input + connection->input_end,
                          connection->input_size - connection->input_end, 0);
    if (length < 0 && errno != EAGAIN && errno != EINTR) {
        stream_connection_close(connection);
        return;
    }
    connection->input_end += length > 0 ? (size_t)length : 0;
    connection->peer_done = length == 0;
    drive(connection);
}

static void on_writable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    drive(context);
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct stream_connection *connection = context;
    if (connection->phase == PHASE_WAITING) {
        connection->phase = PHASE_REPLYING;
        drive(connection);
    } else if (!extend_for_progress(connection)) {
        time_out(connection);
    }
}

struct stream_connection *stream_connection_create(struct event_base *loop,
                                                   struct request_auth *auth, int fd,
                                                   const struct address *peer,
                                                   const struct stream_connection_hooks *hooks,
                                                   void *context)
{
    struct stream_connection *connection = alloc_zero(1, sizeof *connection);
    connection->hooks = hooks;
    connection->context = context;
    connection->auth = auth;
    connection->peer = *peer;
    connection->fd = fd;
    connection->trusted = !peer_of(connection);
    connection->active_at = clock_now();
    connection->readable = event_new(loop, fd, EV_READ | EV_PERSIST, on_readable, connection);
    connection->writable = event_new(loop, fd, EV_WRITE | EV_PERSIST, on_writable, connection);
    connection->timer = evtimer_new(loop, on_timer, connection);
    if (peer_of(connection)) {
        net_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
        net_option(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, LIMIT_WHOLE_REPLY);
    }
    return connection;
}

void stream_connection_start(struct stream_connection *connection)
{
    on_readable(connection->fd, EV_READ, connection);
}
