/* The link protocol. The input is a series of steps: an octet with the kind in its low two bits
 * and a count above them, and then what that kind needs. Frames get a correct check, so that the
 * fuzzer reaches what lies behind it. */
#include "tests/fuzz/fuzz.h"

#include <assert.h>

#include "thinwire/link.h"

enum step {
    RAW,
    FRAME,
    WAIT,
    SEND,
};

static size_t to_send;
static bool in_session;

static size_t pull(struct tw_link_user *user UNUSED, uint8_t *data, size_t size)
{
    size_t count = to_send < size ? to_send : size;
    assert(in_session);
    memset(data, 0xff, count);
    to_send -= count;
    return count;
}

static bool deliver(struct tw_link_user *user UNUSED, const uint8_t *data, size_t length)
{
    assert(in_session && length >= 1 && length <= TW_FRAME_DATA_MAX);
    return data[length - 1] != '!';
}

static void session(struct tw_link_user *user UNUSED, bool open)
{
    assert(open != in_session);
    in_session = open;
}

static void give_frame(struct tw_link *link, enum tw_check check, struct reader *in, size_t count,
                       int64_t now)
{
    uint8_t numbers = reader_octet(in);
    uint8_t flags = reader_octet(in);
    struct tw_frame frame = {numbers >> 4, numbers & 15, flags & 7, flags >> 3, NULL, 0};
    frame.length = frame.flags & (TW_SSNM | TW_SOCM) ? 0 : 1 + count % TW_FRAME_DATA_MAX;
    frame.data = reader_take(in, frame.length);
    if (in->failed)
        return;
    uint8_t octets[TW_FRAME_MAX];
    struct writer out = writer_of(octets, sizeof octets);
    tw_frame_write(&out, check, &frame);
    tw_link_input(link, octets, out.at, now);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reader in = reader_of(data, size);
    struct tw_link_settings settings = {TW_IP2, reader_octet(&in) & 1 ? TW_CRC : TW_XOR, 9600};
    struct tw_link_user user = {pull, deliver, session};
    struct tw_status status = {0};
    struct tw_link *link = tw_link_create(&settings, &user, &status, 1);
    to_send = 0;
    in_session = false;
    for (int64_t now = SECOND; !in.failed;) {
        uint8_t step = reader_octet(&in);
        size_t count = step >> 2;
        const uint8_t *raw = step % 4 == RAW ? reader_take(&in, count) : NULL;
        if (raw)
            tw_link_input(link, raw, count, now);
        else if (step % 4 == FRAME)
            give_frame(link, settings.check, &in, count, now);
        else if (step % 4 == WAIT)
            now += (int64_t)(count * count * count) * MILLISECOND;
        else if (step % 4 == SEND)
            to_send += 3 * count;
        uint8_t out[TW_OUTPUT_MAX];
        tw_link_output(link, out, now);
        if (tw_link_deadline(link) <= now) /* one timer may bring on another, but never a spin */
            tw_link_output(link, out, now);
        assert(tw_link_deadline(link) > now);
    }
    tw_link_destroy(link);
    return 0;
}
