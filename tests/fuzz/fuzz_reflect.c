/* A packet for the raw echo, and the same octets as STAMP in both roles. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "tests/fuzz/fuzz.h"
#include "traf/probes/stamp/packet.h"
#include "traf/reflect/raw.h"

static void try_raw(const uint8_t *data, size_t size)
{
    uint8_t *octets = memcpy(alloc_zero(size, 1), data, size);
    struct raw_packet packet;
    if (raw_parse(octets, size, &packet)) {
        assert(!packet.payload || packet.payload + packet.payload_length <= octets + size);
        raw_swap(&packet);
        raw_swap(&packet);
        assert(memcmp(octets, data, size) == 0);
        if (packet.payload)
            raw_set_source_port(&packet, size);
    }
    free(octets);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct stamp_reply reply;
    if (size)
        try_raw(data, size);
    stamp_is_reply(data, size);
    if (stamp_reply_read(data, size, &reply))
        assert(reply.clock.error >= 0);
    stamp_request_read(data, size, &reply.request);
    return 0;
}
