/* Any ICMP message is read within its bounds, and any series of answers gives sweeps that end. */
#include <assert.h>

#include "base/bytes.h"
#include "tests/fuzz/fuzz.h"
#include "traf/engine/echo_header.h"
#include "traf/job/known_routers.h"
#include "traf/probes/trace/extensions.h"
#include "traf/probes/trace/walk.h"

static enum hop_answer answer_of(uint8_t octet)
{
    return HOP_SILENT + (octet & 7) % HOP_UNSENT;
}

static void sweep(struct reader *reader, const struct trace_settings *settings,
                  struct known_path *path, struct known_routers *known)
{
    struct walk walk;
    int changes = 0;
    uint8_t direct = reader_octet(reader);
    uint8_t before = 0;
    for (uint8_t ttl = walk_begin(&walk, settings, path, answer_of(direct), direct >> 3); ttl;) {
        uint8_t octet = reader_octet(reader);
        struct trace_step step = {.ttl = ttl,
                                  .answer = answer_of(octet),
                                  .address.v4 = {.sin_family = AF_INET, .sin_addr = {octet >> 2}}};
        assert(ttl > before && ttl >= settings->first_ttl && ttl <= settings->max_ttl);
        before = ttl;
        if (step.answer == HOP_TRANSIT)
            changes +=
                known_routers_meet(known, ttl, &step.address, &(struct address){0}) == ROUTER_NEW;
        ttl = walk_on(&walk, &step);
    }
    assert(changes <= 1 && walk_length(&walk) <= settings->max_ttl);
    walk_explain(&walk, &(struct error){""});
    known->sweep++;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reader reader = reader_of(data, size);
    struct known_path path = {0};
    struct known_routers known = {.flows = 1};
    struct trace_settings settings = {METHOD_ICMP + reader_octet(&reader) % METHOD_TCP,
                                      .first_ttl = 1};
    settings.max_ttl = reader_octet(&reader) | 1;
    settings.first_ttl += reader_octet(&reader) % settings.max_ttl;
    settings.max_silent_hops = reader_octet(&reader) | 1;
    while (!reader.failed)
        sweep(&reader, &settings, &path, &known);
    known_routers_release(&known);

    assert(extensions_read_labels(data, size).count <= TRACE_LABELS_MAX);
    echo_header_find(&data, &size);
    echo_header_read(AF_INET, &data, &size, &(struct echo_header){0});
    return 0;
}
