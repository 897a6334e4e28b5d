#include "traf/engine/echo.h"

uint32_t echo_write_packet(struct run *run, uint32_t number, uint8_t *out)
{
    uint32_t size = payload_write(&run->payload, number, out);
    if (run->log)
        payload_fill(out, size, run->log->fill, run->log->fill_length);
    return size;
}

static bool is_intact(const struct run *run, const uint8_t *data, size_t length, uint32_t *number)
{
    const struct packet_log *log = run->log;
    return log ? payload_read_filled(&run->payload, data, length, log->fill, log->fill_length,
                                     number)
               : payload_read(&run->payload, data, length, number);
}

bool echo_count_reply(struct run *run, const uint8_t *data, size_t length, int64_t at,
                      uint32_t *number)
{
    if (!payload_has_token(&run->payload, data, length)) {
        run->counters->foreign++;
        return false;
    }
    enum reply_kind kind = is_intact(run, data, length, number)
                               ? run_count_reply(run, *number, length, at)
                               : REPLY_UNKNOWN;
    if (kind == REPLY_UNKNOWN)
        run->counters->damaged++;
    return kind == REPLY_RECEIVED;
}
