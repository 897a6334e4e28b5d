/* Any series of replies keeps a run's counts consistent. The input is STAMP replies end to end,
 * each after one octet that says how many packets are sent before it. */
#include <assert.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "tests/fuzz/fuzz.h"
#include "traf/engine/payload.h"
#include "traf/engine/run_settings.h"
#include "traf/probes/stamp/directions.h"

static void check(const struct stamp_counters *counters)
{
    assert(counters->common.received + counters->common.lost <= counters->common.sent);
    assert(counters->common.reordered <= counters->common.received);
    assert(counters->lost_forward >= 0 && counters->lost_backward >= 0);
    assert(counters->lost_forward + counters->lost_backward <= counters->common.lost);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reader reader = reader_of(data, size);
    struct stamp_counters counters = {0};
    struct reply_tracker tracker;
    struct stamp_reply reply;
    int64_t now = 0;
    payload_read(&(struct payload){0, 8, RUN_SIZE_MAX}, data, size, &(uint32_t){0});
    tracker_init(&tracker, &counters.common, 1, 100 * MILLISECOND);
    while (reader_left(&reader) > STAMP_SIZE) {
        for (int packets = reader_octet(&reader); packets > 0; packets--)
            tracker_send(&tracker, now += MILLISECOND);
        stamp_reply_read(reader_take(&reader, STAMP_SIZE), STAMP_SIZE, &reply);
        struct trip trip = {.returned = now, .clock_synchronized = true};
        enum reply_kind kind = tracker_reply(&tracker, reply.request.sequence, now, &trip.left);
        if (kind != REPLY_UNKNOWN)
            directions_count(&counters, &reply, kind, tracker_outstanding(&tracker));
        if (kind == REPLY_RECEIVED) {
            int64_t rtt = directions_time(&counters, &reply, &trip);
            assert(rtt >= 0 && rtt <= now - trip.left);
        }
        tracker_expire(&tracker, now);
        directions_split_loss(&counters);
        check(&counters);
    }
    tracker_release(&tracker);
    return 0;
}
