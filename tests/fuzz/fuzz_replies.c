/* Any series of replies keeps a run's counts consistent. The input is STAMP replies end to end,
 * each after one octet that says how many packets are sent before it. */
#include <assert.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "tests/fuzz/fuzz.h"
#include "traf/engine/payload.h"
#include "traf/probes/stamp/directions.h"

static void check(const struct tally *tally)
{
    assert(tally->received + tally->lost <= tally->sent);
    assert(tally->reordered <= tally->received);
    assert(tally->lost_forward >= 0 && tally->lost_backward >= 0);
    assert(tally->lost_forward + tally->lost_backward <= tally->lost);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reader reader = reader_of(data, size);
    struct tally tally = {0};
    struct directions directions = {0};
    struct ledger ledger;
    struct stamp_reply reply;
    int64_t now = 0;
    payload_read(&(struct payload){0, 8, JOB_SIZE_MAX}, data, size, &(uint32_t){0});
    ledger_init(&ledger, &tally, 1, 100 * MILLISECOND);
    while (reader_left(&reader) > STAMP_SIZE) {
        for (int packets = reader_octet(&reader); packets > 0; packets--)
            ledger_send(&ledger, now += MILLISECOND);
        stamp_reply_read(reader_take(&reader, STAMP_SIZE), STAMP_SIZE, &reply);
        struct trip trip = {.returned = now, .clock_synchronized = true};
        enum verdict verdict = ledger_reply(&ledger, reply.request.sequence, now, &trip.left);
        if (verdict != VERDICT_UNSENT)
            directions_count(&directions, &tally, &reply, verdict);
        if (verdict == VERDICT_RECEIVED) {
            int64_t rtt = directions_time(&directions, &tally, &reply, &trip);
            assert(rtt >= 0 && rtt <= now - trip.left);
        }
        ledger_expire(&ledger, now);
        directions_split_loss(&directions, &tally);
        check(&tally);
    }
    ledger_release(&ledger);
    return 0;
}
