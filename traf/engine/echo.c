#include "traf/engine/echo.h"

uint32_t echo_write_packet(struct run *run, uint32_t number, uint8_t *out)
{
    return payload_write(&run->payload, number, out);
}

bool echo_count_reply(struct run *run, const uint8_t *data, size_t length, int64_t at,
                      uint32_t *number)
{
    if (!payload_has_token(&run->payload, data, length)) {
        run->counters->foreign++;
        return false;
    }
    enum reply_kind kind = payload_read(&run->payload, data, length, number)
                               ? run_count_reply(run, *number, length, at)
                               : REPLY_UNKNOWN;
    if (kind == REPLY_UNKNOWN)
        run->counters->damaged++;
    return kind == REPLY_RECEIVED;
}
