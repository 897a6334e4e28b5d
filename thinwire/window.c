#include "thinwire/window.h"

#include <sys/param.h>

#include "base/clock.h"

#define FIRST_LATENCY (500 * MILLISECOND) /* assumed until one is measured */
#define LEAD (2 * MILLISECOND)            /* covers a late wake-up */
#define BACKOFF_LIMIT (4 * SECOND)
#define DOUBLINGS_MAX 10

/* A needless timeout doubles what a keystroke costs, and a late one stalls a full window. */
#define SLACK (200 * MILLISECOND)
#define SLACK_WHEN_FULL (10 * MILLISECOND)

/* An acknowledgement may wait behind two frames of the other end's, and ride on a third. */
#define FRAMES_TO_ANSWER 3

static int64_t frame_time(const struct tw_window *window, size_t length)
{
    return window->octet_time * (int64_t)tw_frame_size(window->check, length);
}

void tw_window_start(struct tw_window *window, unsigned first, enum tw_check check,
                     int64_t octet_time)
{
    *window = (struct tw_window){
        .oldest = first,
        .next = first,
        .end = first,
        .check = check,
        .octet_time = octet_time,
        .latency = FIRST_LATENCY,
    };
}

struct tw_slot *tw_window_spare(struct tw_window *window)
{
    if (window->end - window->oldest == TW_WINDOW)
        return NULL;
    return &window->slots[window->end % TW_WINDOW];
}

void tw_window_fill(struct tw_window *window)
{
    window->slots[window->end++ % TW_WINDOW].sends = 0;
}

int64_t tw_window_ready_at(const struct tw_window *window)
{
    return window->line_free_at - frame_time(window, TW_FRAME_DATA_MAX) / 4 - LEAD;
}

const struct tw_slot *tw_window_send(struct tw_window *window, int64_t now, unsigned *sequence)
{
    if (window->next == window->end)
        return NULL;
    *sequence = window->next++;
    struct tw_slot *slot = &window->slots[*sequence % TW_WINDOW];
    window->line_free_at = MAX(window->line_free_at, now) + frame_time(window, slot->length);
    slot->sent_at = window->line_free_at;
    slot->sends++;
    return slot;
}

int tw_window_acknowledged(const struct tw_window *window, unsigned ack)
{
    unsigned count = (ack + 1 - window->oldest) & TW_SEQUENCE_MASK;
    return count <= window->end - window->oldest ? (int)count : -1;
}

/* The smoothing is RFC 6298's. */
static void measure(struct tw_window *window, int64_t latency)
{
    if (window->measured) {
        int64_t error = latency - window->latency;
        window->deviation += (MAX(error, -error) - window->deviation) / 4;
        window->latency += error / 8;
    } else {
        window->latency = latency;
        window->deviation = latency / 2;
    }
    window->measured = true;
    window->backoff = 0;
}

void tw_window_advance(struct tw_window *window, unsigned count, int64_t now)
{
    if (count == 0)
        return;
    if (window->next - window->oldest < count)
        window->next = window->oldest + count;
    window->oldest += count;
    const struct tw_slot *last = &window->slots[(window->oldest - 1) % TW_WINDOW];
    if (last->sends == 1)
        measure(window, MAX(now - last->sent_at, 0));
    /* A line that is faster than its stated speed shows it here. */
    int64_t in_flight = frame_time(window, TW_FRAME_DATA_MAX) * (window->next - window->oldest);
    window->line_free_at = MIN(window->line_free_at, now + in_flight);
}

void tw_window_go_back(struct tw_window *window)
{
    window->next = window->oldest;
}

int64_t tw_window_timeout_at(const struct tw_window *window)
{
    if (window->next == window->oldest)
        return CLOCK_NEVER;
    int64_t least = FRAMES_TO_ANSWER * frame_time(window, TW_FRAME_DATA_MAX);
    int64_t wait = MAX(least, window->latency + 4 * window->deviation) +
                   (window->end - window->oldest == TW_WINDOW ? SLACK_WHEN_FULL : SLACK);
    return window->slots[window->oldest % TW_WINDOW].sent_at +
           MIN(wait << window->backoff, wait + BACKOFF_LIMIT);
}

void tw_window_time_out(struct tw_window *window)
{
    window->backoff = MIN(window->backoff + 1, DOUBLINGS_MAX);
    tw_window_go_back(window);
}
