#include "agent/clnp/probe.h"

#include <errno.h>
#include <string.h>

#include "agent/clnp/carrier.h"
#include "agent/clnp/note.h"
#include "traf/engine/echo.h"
#include "traf/probes/registry.h"

#define BATCH 32 /* packets in one request, and so in one turn of the control thread */
#define NOTES_A_TURN 256
#define ERROR_PAUSE MILLISECOND

struct clnp_run {
    struct run run;
    struct event *readable;
    bool asking;       /* a request is unanswered */
    int64_t heard_at;  /* the carrier has passed on every reply that came before this */
    int64_t unclaimed; /* replies that it dropped, whose packets have not yet timed out */
};

static struct clnp_run *of_run(struct run *run)
{
    return CONTAINER_OF(run, struct clnp_run, run);
}

static void ask(struct clnp_run *self, uint32_t count)
{
    struct run *run = &self->run;
    struct carrier_request request = {run->payload, (uint32_t)run->counters->sent, count};
    if (send(run->carrier_fd, &request, sizeof request, MSG_NOSIGNAL) < 0)
        run_fail(run, fault_of_errno(errno), "cannot send to", strerror(errno));
    self->asking = true;
    run->hold_until = CLOCK_NEVER;
}

static void take_answer(struct clnp_run *self, const struct carrier_note *note)
{
    struct run *run = &self->run;
    run->counters->octets_sent +=
        payload_total(&run->payload, (uint32_t)run->counters->sent, note->sent);
    run_count_sent(run, note->sent, note->at);
    for (uint32_t i = 0; i < note->unsent; i++)
        run_count_unsent(run, note->at);
    self->heard_at = note->at;
    self->asking = run->expiry_waits = false;
    run->hold_until = note->unsent && run->pacer.rate == 0 ? note->at + ERROR_PAUSE : 0;
}

static bool read_note(struct clnp_run *self)
{
    struct run *run = &self->run;
    struct carrier_note note;
    ssize_t length = recv(run->carrier_fd, run->worker->scratch, WORKER_SCRATCH_SIZE, 0);
    if (length < (ssize_t)sizeof note)
        return false;
    const uint8_t *data = run->worker->scratch + sizeof note;
    memcpy(&note, run->worker->scratch, sizeof note);
    self->unclaimed += note.dropped;
    if (note.kind == NOTE_DONE) {
        take_answer(self, &note);
    } else if (note.kind == NOTE_ERROR) {
        run->loss_explained = true;
        run_trouble(run, FAULT_DEAD_HOST, "cannot reach", (const char *)data);
    } else if (run->has_replies) {
        echo_count_reply(run, data, (size_t)length - sizeof note, note.at, &(uint32_t){0});
    }
    return true;
}

static void read_notes(struct clnp_run *self)
{
    for (int i = 0; i < NOTES_A_TURN && read_note(self); i++)
        continue;
}

static void on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    read_notes(context);
    run_wake(&((struct clnp_run *)context)->run);
}

static void open_run(struct run *run)
{
    struct clnp_run *self = of_run(run);
    self->readable =
        event_new(run->worker->loop, run->carrier_fd, EV_READ | EV_PERSIST, on_readable, self);
    event_add(self->readable, NULL);
    run_begin(run);
}

static void send_due(struct run *run, int64_t now)
{
    uint32_t count = run_allowance(run, BATCH, now);
    run_spend(run, count);
    if (count)
        ask(of_run(run), count);
}

/* A packet is lost only once the carrier has seen its timeout pass, since the reply may be waiting
 * for the control thread. */
static void expire(struct run *run, int64_t now)
{
    struct clnp_run *self = of_run(run);
    int64_t lost_before = run->counters->lost;
    tracker_expire(&run->tracker, self->heard_at);
    int64_t dropped = min_of(self->unclaimed, run->counters->lost - lost_before);
    run->counters->dropped += dropped;
    self->unclaimed -= dropped;
    run->expiry_waits = tracker_deadline(&run->tracker) <= now;
    if (run->expiry_waits && !self->asking)
        ask(self, 0);
}

static int64_t linger(struct run *run, int64_t now)
{
    return of_run(run)->asking ? CLOCK_NEVER : max_of(now, run_duplicates_until(run));
}

static void close_run(struct run *run)
{
    read_notes(of_run(run));
    event_free(of_run(run)->readable);
}

static const struct probe_type clnp_probe = {
    .number = 5,
    .name = "clnp",
    .summary = "Send CLNP echo requests; HOST is an NSAP or its name.",
    .size_min = PAYLOAD_ECHO_MIN,
    .size_reason = ECHO_SIZE_REASON,
    .measures = MEASURES_REPLIES | MEASURES_OCTETS | MEASURES_DATAGRAMS,
    .carrier = &clnp_carrier,
    .run =
        {
            .size = sizeof(struct clnp_run),
            .counters_size = sizeof(struct run_counters),
            .open = open_run,
            .send = send_due,
            .expire = expire,
            .linger = linger,
            .close = close_run,
        },
};

static void declare(void)
{
    probe_register(&clnp_probe);
}

const struct module clnp_probe_module = {
    .name = "clnp jobs",
    .declare = declare,
    .open = clnp_carrier_open,
    .close = clnp_carrier_close,
};
