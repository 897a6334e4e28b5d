/* The Session-Sender of TWAMP (RFC 5357). control_client.c gets it a session, and STAMP's sender.c
 * counts the replies. A run that loses its session goes on, and opens another. */
#include <string.h>

#include "traf/probes/stamp/sender.h"
#include "traf/probes/twamp/control_client.h"
#include "traf/twamp/test_packet.h"

#define COLUMN_TWAMP_MODE 124

/* From one attempt at a session to the next. */
#define RETRY_PAUSE (500 * MILLISECOND)
#define RETRY_PAUSE_REFUSED (5 * SECOND)
#define SET_UP_HOLD (150 * MILLISECOND) /* packets wait this long for an attempt */
#define SILENCE_MAX (10 * SECOND)       /* past the timeout; then the session is taken for dead */

struct twamp_settings {
    uint8_t mode; /* enum twamp_mode */
    char key[KEY_NAME_MAX + 1];
};

struct twamp_run {
    struct sender sender;
    struct control_client *control; /* NULL between attempts */
    uint16_t server_port;           /* of TWAMP-Control; the run's peer has the session's */
    bool in_session;
    int64_t retry_at;
    struct session_fault why; /* it has no session */

    /* Of the latest session. */
    struct test_cipher cipher;
    uint32_t first;           /* the run's number for the session's packet 0 */
    int64_t unanswered_since; /* when the first packet after the latest reply went, or 0 */
    int64_t doubted_at;       /* when that silence was last looked into, or 0 */
    bool port_closed;
};

static struct twamp_run *of_run(struct run *run)
{
    return CONTAINER_OF(run, struct twamp_run, sender.datagrams.run);
}

/* Only the first session's fault ends the run. Either names the port of TWAMP-Control. */
static void report_fault(struct run *run)
{
    struct twamp_run *self = of_run(run);
    uint16_t session_port = address_port(&run->peer);
    address_set_port(&run->peer, self->server_port);
    (run->phase == RUN_OPENING ? run_fail : run_trouble)(
        run, self->why.fault, "no TWAMP session with", self->why.error.text);
    address_set_port(&run->peer, session_port);
}

static void on_ended(struct run *run, const struct session_fault *fault)
{
    struct twamp_run *self = of_run(run);
    self->why = *fault;
    control_client_close(self->control);
    self->control = NULL;
    self->in_session = false;
    if (fault->refused)
        self->retry_at = clock_now() + RETRY_PAUSE_REFUSED;
    if (run->phase == RUN_OPENING)
        report_fault(run);
    run->hold_until = 0;
    run_wake(run);
}

static void give_up(struct run *run, enum run_fault cause, const char *text)
{
    struct session_fault fault = {.fault = cause};
    error_write(&fault.error, "%s", text);
    on_ended(run, &fault);
}

static void on_started(struct run *run, const struct client_dialog *dialog)
{
    struct twamp_run *self = of_run(run);
    struct test_cipher cipher;
    if (!test_cipher_open(&cipher, dialog->mode, &dialog->keys, dialog->grant.sid)) {
        test_cipher_close(&cipher);
        give_up(run, FAULT_SHORTAGE, "OpenSSL cannot set up the session's keys");
        return;
    }
    datagram_collect(run); /* the last replies of the session before */
    datagram_redirect(run, dialog->grant.port);
    test_cipher_close(&self->cipher);
    self->cipher = cipher;
    self->first = (uint32_t)run->counters->sent;
    self->unanswered_since = self->doubted_at = 0;
    self->port_closed = false;
    self->in_session = true;
    if (run->phase == RUN_OPENING)
        run_begin(run);
    else
        sender_renumber(run);
    run->hold_until = 0;
    run_wake(run);
}

static void attempt_session(struct run *run, int64_t now)
{
    const struct twamp_settings *settings = run->own_settings;
    struct twamp_run *self = of_run(run);
    struct control_plan plan = {self->server_port, datagram_local_port(run, now),
                                settings->mode,    settings->key,
                                on_started,        on_ended};
    struct session_fault fault = {FAULT_CONNECTION, false, {"this host cannot open a UDP port"}};
    self->retry_at = now + RETRY_PAUSE;
    self->control = plan.sender_port ? control_client_open(run, &plan, &fault) : NULL;
    if (self->control)
        run->hold_until = now + SET_UP_HOLD;
    else
        on_ended(run, &fault);
}

/* The links that a packet has crossed. Where the TTL that it left with is not known, that is taken
 * to be the nearest of the usual ones. */
static uint8_t links_of(uint8_t left_with, uint8_t arrived_with)
{
    if (!left_with)
        left_with = arrived_with <= 64 ? 64 : arrived_with <= 128 ? 128 : STAMP_TTL;
    return arrived_with && arrived_with <= left_with ? left_with - arrived_with + 1 : 0;
}

static bool read_reply(struct run *run, const struct arrival *arrival, uint32_t *received)
{
    struct twamp_run *self = of_run(run);
    struct stamp_reply reply;
    uint8_t base[STAMP_SIZE];
    if (!self->cipher.mode) { /* no session has begun */
        run->counters->foreign++;
        return false;
    }
    if (!test_reply_read(&self->cipher, arrival->data, arrival->length, base)) {
        run->counters->damaged++;
        return false;
    }
    stamp_reply_read(base, sizeof base, &reply);
    reply.request.sequence += self->first;
    int64_t foreign = run->counters->foreign;
    bool is_first = sender_count_reply(run, arrival, &reply, received);
    if (run->counters->foreign == foreign)
        self->unanswered_since = 0;
    if (!is_first)
        return false;
    FOR_RUN_AND_PERIOD (struct stamp_counters, counters, run, *received) {
        counters->links_forward = links_of(run->settings->ttl, reply.ttl);
        counters->links_backward = links_of(0, arrival->ttl);
    }
    return true;
}

static uint32_t write_request(struct run *run, uint32_t number, uint8_t *out)
{
    struct twamp_run *self = of_run(run);
    struct stamp_request request = sender_request(run, number);
    uint8_t base[STAMP_SIZE];
    request.sequence -= self->first;
    memset(out, 0, run->settings->size_max);
    stamp_request_write(base, &request);
    test_request_write(&self->cipher, out, base);
    return run->settings->size_max;
}

static void on_port_closed(struct run *run)
{
    of_run(run)->port_closed = true;
}

static void open_run(struct run *run)
{
    static const struct datagram_codec codec = {write_request, read_reply,
                                                .refused = on_port_closed, .is_negotiated = true};
    of_run(run)->server_port = address_port(&run->peer);
    sender_open(run, true);
    datagram_open(run, &codec);
    if (!run->failure.fault)
        attempt_session(run, clock_now());
}

/* Silence may be the path's, and the session then serves again as soon as the path does. So it is
 * kept for a while, unless there is a sign that it is dead. */
static void check_session(struct run *run, int64_t now)
{
    struct twamp_run *self = of_run(run);
    int64_t silence =
        self->unanswered_since ? now - self->unanswered_since - run->tracker.timeout : -1;
    if (control_client_lost_key(self->control)) {
        give_up(run, FAULT_CONNECTION, "the key has changed");
    } else if (self->port_closed) {
        give_up(run, FAULT_CLOSED, "the session's port is closed");
    } else if (silence >= SILENCE_MAX) {
        give_up(run, FAULT_DEAD_HOST, "no reply came in the session");
    } else if (silence >= 0 && now - self->doubted_at >= SECOND) {
        self->doubted_at = now;
        control_client_doubt(self->control, true);
        if (control_client_lost_address(self->control))
            give_up(run, FAULT_CLOSED, "this host's address has changed");
    } else if (silence < 0 && self->doubted_at) {
        self->doubted_at = 0;
        control_client_doubt(self->control, false);
    }
}

/* Packets that are due without a session are unsent, which counts as loss. */
static void pass_over_packets(struct run *run, int64_t now)
{
    uint32_t count = run_allowance(run, run->pacer.rate > 0 ? UINT16_MAX : 1, now);
    run_spend(run, count);
    for (uint32_t i = 0; i < count; i++)
        run_count_unconnected(run, of_run(run)->why.fault, now);
    if (count)
        report_fault(run);
}

static void send_due(struct run *run, int64_t now)
{
    struct twamp_run *self = of_run(run);
    int64_t sent = run->counters->sent;
    if (self->in_session)
        check_session(run, now);
    if (!self->control && now >= self->retry_at)
        attempt_session(run, now);
    if (!self->in_session) {
        pass_over_packets(run, now);
        return;
    }
    sender_send(run, now);
    if (run->counters->sent > sent && !self->unanswered_since)
        self->unanswered_since = now;
}

/* The run's next socket has another port than the session knows. */
static void on_moved(struct run *run)
{
    datagram_moved(run);
    give_up(run, FAULT_CLOSED, "the interface was made anew");
}

static void close_run(struct run *run)
{
    control_client_close(of_run(run)->control);
    sender_close(run);
    test_cipher_close(&of_run(run)->cipher);
}

/* A shorter request would get a longer reply. */
static uint32_t size_needed(const void *own)
{
    return (uint32_t)test_reply_size(((const struct twamp_settings *)own)->mode);
}

static int64_t implied_by_key(const void *own, uint32_t column)
{
    const struct twamp_settings *settings = own;
    return column == COLUMN_TWAMP_MODE && *settings->key ? TWAMP_AUTHENTICATED : 0;
}

static bool check(const struct run_settings *run, const void *own, struct tree_refusal *refusal)
{
    const struct twamp_settings *settings = own;
    if (settings->mode != TWAMP_OPEN && !*settings->key)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_TWAMP_MODE, "the %s mode needs a key",
                           twamp_mode_name(settings->mode));
    if (run->size_min < run->size_max)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_SIZE_MAX,
                           "the packets of a TWAMP session all have one size; give no range");
    return run->flows == 1 || tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_FLOWS,
                                          "a TWAMP session has one flow; use a job for each");
}

static const struct tree_node *const settings[] = {
    SETTING_KEY(struct twamp_settings),
    TREE_NODE(COLUMN_TWAMP_MODE, "twampMode", TREE_ENUM, TREE_FIELD(struct twamp_settings, mode),
              .labels = TREE_LABELS(TWAMP_MODE_LABELS),
              .description = "How a TWAMP session is protected. The default is open, or "
                             "authenticated for a job that is given a key."),
    NULL,
};

enum {
    HOPS_FORWARD = SENDER_RESULT_COUNT,
    HOPS_BACKWARD
};

static const struct probe_result results[] = {
    SENDER_RESULTS,
    [HOPS_FORWARD] = {TREE_NODE(141, "hopsForward", TREE_UNSIGNED, .units = "hops",
                                .description = "The routers that the latest received packet passed "
                                               "on its way to the TWAMP reflector."),
                      "hops", "", " forward"},
    [HOPS_BACKWARD] = {TREE_NODE(142, "hopsBackward", TREE_UNSIGNED, .units = "hops",
                                 .description = "The routers that its reply passed."),
                       "hops", "", " backward"},
    {0},
};

static void read_results(const struct run_counters *common, int64_t *values)
{
    const struct stamp_counters *counters = (const struct stamp_counters *)common;
    sender_read_results(common, values);
    if (counters->links_forward)
        values[HOPS_FORWARD] = counters->links_forward - 1;
    if (counters->links_backward)
        values[HOPS_BACKWARD] = counters->links_backward - 1;
}

#define TWAMP_OPS(counters_type)                                                                   \
    {SENDER_OPS(struct twamp_run, counters_type), .open = open_run, .send = send_due,              \
     .moved = on_moved, .close = close_run}

const struct probe_type twamp_probe = {
    .number = 10,
    .name = "twamp",
    .summary = "Open a session with a TWAMP server, and send test packets in it.",
    .port = TWAMP_PORT,
    .size_min = TWAMP_OPEN_REPLY_SIZE,
    .size_needed = size_needed,
    .size_reason = "the length of a TWAMP reply in this mode",
    .measures = MEASURES_REPLIES | MEASURES_OCTETS | MEASURES_DATAGRAMS | MEASURES_DSCP,
    .has_no_sink = true,
    .default_ttl = STAMP_TTL,
    .trace_method = "udp",
    .settings = settings,
    .default_settings = &(const struct twamp_settings){.mode = TWAMP_OPEN},
    .settings_size = sizeof(struct twamp_settings),
    .check = check,
    .implied_by_key = implied_by_key,
    .results = results,
    .read_results = read_results,
    .run = TWAMP_OPS(struct stamp_counters),
    .run_with_spread = &(const struct run_ops)TWAMP_OPS(struct stamp_spread_counters),
    .spread_of = sender_spread,
};
