#include "traf/engine/packet_log.h"

#include <string.h>

#include "base/clock.h"
#include "base/util.h"

#define TIMER_ERROR (10 * MILLISECOND) /* by which a probe's own timer may be early */

struct packet_log *packet_log_create(const uint8_t *fill, size_t fill_length)
{
    struct packet_log *log = alloc_zero(1, sizeof *log + fill_length + 1);
    log->fill_length = fill_length ? fill_length : 1;
    if (fill_length)
        memcpy(log->fill, fill, fill_length);
    return log;
}

static void add(struct packet_log *log, struct packet_outcome packet)
{
    if (log && log->count < PACKET_LOG_MAX)
        log->packets[log->count++] = packet;
}

void packet_log_sent(struct packet_log *log, uint32_t number, int64_t at)
{
    add(log, (struct packet_outcome){PACKET_OUTSTANDING, number, .sent_at = at});
}

void packet_log_unsent(struct packet_log *log, int cause, int64_t at)
{
    add(log, (struct packet_outcome){PACKET_UNSENT, .cause = cause, .sent_at = at});
}

static struct packet_outcome *find_outstanding(struct packet_log *log, uint32_t number)
{
    for (size_t i = 0; log && i < log->count; i++)
        if (log->packets[i].fate == PACKET_OUTSTANDING && log->packets[i].number == number)
            return &log->packets[i];
    return NULL;
}

void packet_log_answered(struct packet_log *log, uint32_t number, int64_t rtt)
{
    struct packet_outcome *packet = find_outstanding(log, number);
    if (packet)
        *packet = (struct packet_outcome){PACKET_ANSWERED, number, .sent_at = packet->sent_at,
                                          .delay = rtt};
}

void packet_log_failed(struct packet_log *log, uint32_t number, int cause, int64_t timeout)
{
    struct packet_outcome *packet = find_outstanding(log, number);
    int64_t delay = packet ? clock_now() - packet->sent_at : 0;
    if (packet && delay < timeout - TIMER_ERROR) {
        packet->cause = cause;
        packet->delay = delay;
    }
}

void packet_log_blame(struct packet_log *log, int cause, uint8_t icmp_type)
{
    for (size_t i = log ? log->count : 0; i-- > 0 && i >= log->taken;) {
        struct packet_outcome *packet = &log->packets[i];
        if (packet->fate == PACKET_ANSWERED || packet->cause)
            continue;
        packet->cause = cause;
        packet->icmp_type = icmp_type;
        packet->delay = packet->fate == PACKET_UNSENT ? 0 : clock_now() - packet->sent_at;
        return;
    }
}

const struct packet_outcome *packet_log_take(struct packet_log *log,
                                             const struct reply_tracker *tracker)
{
    if (!log || log->taken == log->count)
        return NULL;
    struct packet_outcome *packet = &log->packets[log->taken];
    if (packet->fate == PACKET_OUTSTANDING) {
        if (packet->number >= tracker->oldest)
            return NULL;
        packet->fate = PACKET_LOST;
        if (!packet->cause)
            packet->delay = tracker->timeout;
    }
    log->taken++;
    return packet;
}
