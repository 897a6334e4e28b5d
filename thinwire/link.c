#include "thinwire/link.h"

#include <stdlib.h>
#include <sys/param.h>

#include "base/random.h"
#include "thinwire/window.h"

#define AT_ONCE 0

#define START_INTERVAL SECOND
#define HEARTBEAT (3 * SECOND)
#define ACK_DELAY (20 * MILLISECOND)  /* for an echo to carry the acknowledgement */
#define FRAME_GAP (100 * MILLISECOND) /* within a frame, after which its end is taken as lost */

/* Noise can pass for any one frame, so it takes this many in a row to be believed. */
#define MISMATCHES_MAX 2
#define ECHOES_MAX 2
#define STRAYS_MAX 8 /* intact frames whose numbers do not fit */
#define NOISE_MAX 16 /* octets that belong to no frame */

enum phase {
    CALLING,   /* sends SSNM */
    ANSWERING, /* sends SSNM and SOCM, which acknowledges the other end's SSNM */
    OPEN,
};

struct tw_link {
    struct tw_link_settings settings;
    struct tw_link_user *user;
    struct tw_status *status;
    struct random random;
    int64_t octet_time;

    enum phase phase;
    unsigned own_start, peer_start; /* never equal, so that a link cannot start with its own echo */
    bool peer_open;                 /* a frame of this session has come */
    int64_t speak_at;               /* the next SSNM or SOCM, unless a data frame goes first */
    int64_t progress_at;
    unsigned mismatches, echoes, strays, noise;

    struct tw_window window;
    bool held_back; /* the line was too busy for another frame */

    unsigned expected;
    unsigned unacknowledged; /* frames received since the last one sent */
    bool lack_due, lack_sent;
    uint8_t input[TW_FRAME_MAX];
    size_t input_length;
    int64_t input_at;
};

static const struct {
    const char *command;
    enum tw_role partner;
} roles[] = {
    [TW_IP1] = {"ip --mode 1", TW_IP1},
    [TW_IP2] = {"ip --mode 2", TW_IP2},
    [TW_GATEWAY] = {"gateway", TW_CLIENT},
    [TW_CLIENT] = {"client", TW_GATEWAY},
};

static const char *const check_names[] = {[TW_CRC] = "crc", [TW_XOR] = "xor"};

static enum tw_check other_check(const struct tw_link *link)
{
    return link->settings.check == TW_CRC ? TW_XOR : TW_CRC;
}

/* Whether an end with the other check would take our SSNM for a good one, and so never say that
 * the settings differ. */
static bool start_is_ambiguous(const struct tw_link *link, unsigned start)
{
    uint8_t octets[TW_FRAME_MAX];
    struct writer out = writer_of(octets, sizeof octets);
    struct tw_frame frame = {.sequence = start, .flags = TW_SSNM, .role = link->settings.role};
    tw_frame_write(&out, link->settings.check, &frame);
    return tw_frame_read(octets, out.at, other_check(link), &frame) == TW_FRAME_GOOD;
}

static void choose_start(struct tw_link *link)
{
    unsigned start;
    do
        start = random_between(&link->random, 0, TW_SEQUENCE_MASK);
    while (start == link->own_start || start_is_ambiguous(link, start));
    link->own_start = start;
}

struct tw_link *tw_link_create(const struct tw_link_settings *settings, struct tw_link_user *user,
                               struct tw_status *status, uint64_t seed)
{
    struct tw_link *link = alloc_zero(1, sizeof *link);
    link->settings = *settings;
    link->user = user;
    link->status = status;
    link->random.state = seed;
    link->octet_time = TW_BITS_PER_OCTET * SECOND / settings->baud;
    choose_start(link);
    status->state = TW_STARTING;
    return link;
}

void tw_link_destroy(struct tw_link *link)
{
    free(link);
}

void tw_link_restart(struct tw_link *link, const char *reason)
{
    if (link->phase != OPEN)
        return;
    link->phase = CALLING;
    link->speak_at = AT_ONCE;
    link->held_back = false;
    choose_start(link);
    link->status->state = TW_STARTING;
    error_write(&link->status->problem, "%s", reason);
    link->user->session(link->user, false);
}

static void open_session(struct tw_link *link, int64_t now)
{
    link->phase = OPEN;
    link->peer_open = link->lack_due = link->lack_sent = false;
    link->expected = link->peer_start + 1;
    link->progress_at = now;
    link->echoes = link->strays = 0;
    tw_window_start(&link->window, link->own_start + 1, link->settings.check, link->octet_time);
    link->status->state = TW_UP;
    link->status->link.starts++;
    link->user->session(link->user, true);
}

/* Counts an SSNM of an end with other settings. True once that is beyond doubt. */
static bool confirm_mismatch(struct tw_link *link)
{
    if (++link->mismatches < MISMATCHES_MAX)
        return false;
    tw_link_restart(link, "the other end has changed its settings");
    link->phase = CALLING;
    link->status->state = TW_MISMATCH;
    return true;
}

static void receive_other_role(struct tw_link *link, enum tw_role role)
{
    enum tw_role own = link->settings.role;
    if (confirm_mismatch(link))
        error_write(&link->status->problem,
                    "the settings differ: this end runs \"%s\" and the other \"%s\"; run \"%s\" "
                    "there",
                    roles[own].command, roles[role].command, roles[roles[own].partner].command);
}

static void receive_other_check(struct tw_link *link)
{
    link->noise = 0;
    if (confirm_mismatch(link))
        error_write(&link->status->problem,
                    "the settings differ: this end has --check %s and the other --check %s; give "
                    "both the same",
                    check_names[link->settings.check], check_names[other_check(link)]);
}

static void receive_echo(struct tw_link *link)
{
    link->phase = CALLING;
    if (++link->echoes >= ECHOES_MAX)
        error_write(&link->status->problem,
                    "the line echoes what is sent; is thinwire running at the other end?");
}

/* A line keeps its order, so an SSNM always tells the other end's latest starting number. */
static void receive_start(struct tw_link *link, const struct tw_frame *frame, int64_t now)
{
    bool answer = frame->flags & TW_SOCM;
    bool same_peer = frame->sequence == link->peer_start;
    link->mismatches = 0;
    if (link->phase == OPEN && answer && same_peer && frame->ack == link->own_start &&
        !link->peer_open) {
        link->speak_at = AT_ONCE; /* our acknowledgement was lost */
        return;
    }
    tw_link_restart(link, "the other end has stopped or restarted");
    link->status->state = TW_STARTING;
    if (frame->sequence == link->own_start) {
        if (answer) {
            receive_echo(link);
            return;
        }
        choose_start(link);
    }
    bool accepted = answer && frame->ack == link->own_start;
    if (accepted || !answer || !same_peer || link->phase == CALLING)
        link->speak_at = AT_ONCE;
    link->peer_start = frame->sequence;
    link->phase = ANSWERING;
    if (accepted)
        open_session(link, now);
}

static void ask_again(struct tw_link *link)
{
    if (link->phase != OPEN || link->lack_sent)
        return;
    link->lack_due = link->lack_sent = true;
    link->speak_at = AT_ONCE;
}

/* How far a sequence number is past the one expected: -8 to 7. */
static int lead_of(const struct tw_link *link, unsigned sequence)
{
    return (int)((sequence - link->expected + 8) & TW_SEQUENCE_MASK) - 8;
}

static void receive_data(struct tw_link *link, const struct tw_frame *frame, int64_t now)
{
    int lead = lead_of(link, frame->sequence);
    if (lead > 0)
        ask_again(link);
    if (lead < 0)
        link->speak_at = AT_ONCE;
    if (lead != 0)
        return;
    link->expected++;
    link->lack_due = link->lack_sent = false;
    bool more_coming = link->unacknowledged++ > 0 || frame->length == TW_FRAME_DATA_MAX;
    link->speak_at = more_coming ? AT_ONCE : MIN(link->speak_at, now + ACK_DELAY);
    link->status->link.payload_received += frame->length;
    if (!link->user->deliver(link->user, frame->data, frame->length))
        tw_link_restart(link, "the other end sent data that cannot be decoded");
}

static void receive_ack(struct tw_link *link, unsigned count, bool lack, int64_t now)
{
    struct tw_window *window = &link->window;
    tw_window_advance(window, count, now);
    if (lack || link->status->state == TW_SILENT)
        tw_window_go_back(window);
    if (count == 0 && window->oldest != window->end)
        return; /* the other end may not be hearing us */
    link->progress_at = now;
    if (link->status->state == TW_SILENT)
        link->speak_at = AT_ONCE;
    link->status->state = TW_UP;
}

/* False where the frame's numbers show it to be noise. */
static bool receive_frame(struct tw_link *link, const struct tw_frame *frame, int64_t now)
{
    link->noise = 0;
    if (frame->flags & TW_SSNM) {
        if (frame->role && frame->role != roles[link->settings.role].partner)
            receive_other_role(link, frame->role);
        else
            receive_start(link, frame, now);
        return true;
    }
    if (link->phase == ANSWERING && frame->ack == link->own_start)
        open_session(link, now);
    if (link->phase != OPEN)
        return true;
    int count = tw_window_acknowledged(&link->window, frame->ack);
    int lead = frame->length ? lead_of(link, frame->sequence) : 0;
    if (count < 0 || lead < -TW_WINDOW || lead >= TW_WINDOW) {
        if (++link->strays == STRAYS_MAX)
            tw_link_restart(link, "the two ends' sequence numbers are out of step");
        return false;
    }
    link->peer_open = true;
    link->strays = link->mismatches = 0;
    receive_ack(link, (unsigned)count, frame->flags & TW_LACK, now);
    if (frame->length)
        receive_data(link, frame, now);
    return true;
}

static void receive_noise(struct tw_link *link)
{
    if (link->noise++ == 0)
        link->status->link.frames_damaged++;
    ask_again(link);
    if (link->noise == NOISE_MAX && link->status->state == TW_STARTING)
        error_write(&link->status->problem,
                    "only noise arrives; is thinwire running at the other end, with --baud %u?",
                    link->settings.baud);
}

/* Deals with the start of the input, and returns how many octets that used; 0 to wait for more. */
static size_t scan_once(struct tw_link *link, bool more_may_come, int64_t now)
{
    struct tw_frame frame = {0};
    enum tw_check check = link->settings.check;
    enum tw_frame_result result = tw_frame_read(link->input, link->input_length, check, &frame);
    if (result == TW_FRAME_GOOD && receive_frame(link, &frame, now)) {
        link->status->link.frames_received++;
        return tw_frame_size(check, frame.length);
    }
    if (result == TW_FRAME_SHORT && more_may_come)
        return 0;
    if (frame.flags & TW_SSNM) {
        result = tw_frame_read(link->input, link->input_length, other_check(link), &frame);
        if (result == TW_FRAME_SHORT && more_may_come)
            return 0;
        if (result == TW_FRAME_GOOD) {
            receive_other_check(link);
            return tw_frame_size(other_check(link), 0);
        }
    }
    receive_noise(link);
    return 1;
}

static void scan(struct tw_link *link, bool more_may_come, int64_t now)
{
    for (size_t used; link->input_length && (used = scan_once(link, more_may_come, now));) {
        link->input_length -= used;
        memmove(link->input, link->input + used, link->input_length);
    }
}

void tw_link_input(struct tw_link *link, const uint8_t *octets, size_t length, int64_t now)
{
    link->status->link.octets_received += length;
    link->input_at = now;
    for (size_t at = 0, count; at < length; at += count) {
        count = MIN(length - at, sizeof link->input - link->input_length);
        memcpy(link->input + link->input_length, octets + at, count);
        link->input_length += count;
        scan(link, true, now);
    }
}

/* A span, stretched for a slow line by the time that some full frames take. */
static int64_t stretch(const struct tw_link *link, int64_t span, int frames)
{
    return span + link->octet_time * TW_FRAME_MAX * frames;
}

static int64_t input_stale_at(const struct tw_link *link)
{
    return link->input_length ? link->input_at + stretch(link, FRAME_GAP, 1) : CLOCK_NEVER;
}

static int64_t give_up_at(const struct tw_link *link)
{
    int64_t span = link->status->state == TW_SILENT ? TW_SESSION_KEPT : TW_SILENCE;
    return link->progress_at + stretch(link, span, 8 * TW_WINDOW);
}

static void run_timers(struct tw_link *link, int64_t now)
{
    if (now >= input_stale_at(link))
        scan(link, false, now);
    if (link->phase != OPEN)
        return;
    if (now >= tw_window_timeout_at(&link->window)) {
        tw_window_time_out(&link->window);
        link->status->link.timeouts++;
    }
    if (now < give_up_at(link))
        return;
    if (link->status->state == TW_SILENT) {
        tw_link_restart(link, "the other end has been silent too long; its connections are closed");
    } else {
        link->status->state = TW_SILENT;
        error_write(&link->status->problem, "the other end does not answer; check the cable");
    }
}

static void put_frame(struct tw_link *link, struct writer *out, const struct tw_frame *frame)
{
    tw_frame_write(out, link->settings.check, frame);
    link->status->link.frames_sent++;
}

static void put_start(struct tw_link *link, struct writer *out, int64_t now)
{
    struct tw_frame frame = {
        .sequence = link->own_start,
        .ack = link->phase == ANSWERING ? link->peer_start : 0,
        .flags = link->phase == ANSWERING ? TW_SSNM | TW_SOCM : TW_SSNM,
        .role = link->settings.role,
    };
    put_frame(link, out, &frame);
    link->speak_at = now + stretch(link, START_INTERVAL, 1);
}

static void put_with_ack(struct tw_link *link, struct writer *out, struct tw_frame *frame,
                         int64_t now)
{
    frame->ack = link->expected - 1;
    frame->flags |= link->lack_due ? TW_LACK : 0;
    put_frame(link, out, frame);
    link->lack_due = false;
    link->unacknowledged = 0;
    link->speak_at = now + HEARTBEAT;
}

static bool put_data(struct tw_link *link, struct writer *out, int64_t now)
{
    struct tw_window *window = &link->window;
    struct tw_slot *spare = window->next == window->end ? tw_window_spare(window) : NULL;
    if (spare && (spare->length = link->user->pull(link->user, spare->data, sizeof spare->data))) {
        tw_window_fill(window);
        link->status->link.payload_sent += spare->length;
    }
    struct tw_frame frame = {0};
    const struct tw_slot *slot = tw_window_send(window, now, &frame.sequence);
    if (!slot)
        return false;
    frame.data = slot->data;
    frame.length = slot->length;
    put_with_ack(link, out, &frame, now);
    link->status->link.frames_resent += slot->sends > 1;
    return true;
}

static void put_session(struct tw_link *link, struct writer *out, int64_t now)
{
    do
        link->held_back = now < tw_window_ready_at(&link->window);
    while (!link->held_back && put_data(link, out, now));
    if (!link->held_back && now >= link->speak_at)
        put_with_ack(link, out, &(struct tw_frame){.sequence = link->window.end, .flags = TW_SOCM},
                     now);
}

size_t tw_link_output(struct tw_link *link, uint8_t out[TW_OUTPUT_MAX], int64_t now)
{
    struct writer writer = writer_of(out, TW_OUTPUT_MAX);
    run_timers(link, now);
    if (link->phase == OPEN)
        put_session(link, &writer, now);
    else if (now >= link->speak_at)
        put_start(link, &writer, now);
    link->status->link.octets_sent += writer.at;
    return writer.at;
}

int64_t tw_link_deadline(const struct tw_link *link)
{
    int64_t speak_at = link->held_back ? tw_window_ready_at(&link->window) : link->speak_at;
    int64_t deadline = MIN(speak_at, input_stale_at(link));
    if (link->phase != OPEN)
        return deadline;
    return MIN(deadline, MIN(give_up_at(link), tw_window_timeout_at(&link->window)));
}
