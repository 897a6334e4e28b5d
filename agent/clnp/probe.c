#include "agent/clnp/probe.h"

#include <string.h>

#include "agent/clnp/carrier.h"
#include "agent/clnp/note.h"
#include "traf/engine/datagram.h"
#include "traf/probes/registry.h"
#include "traf/probes/udp/echo.h"

static uint32_t write_packet(struct run *run, uint32_t number, uint8_t *out)
{
    return payload_write(&run->payload, number, out);
}

static void take_note(struct run *run, const uint8_t *data, size_t length, int64_t at UNUSED)
{
    struct carrier_note note;
    if (length < sizeof note)
        return;
    memcpy(&note, data, sizeof note);
    for (uint32_t i = 0; i < note.count; i++)
        tracker_postpone(&run->tracker, note.first + i, note.at);
    if (note.count == 0)
        echo_count_reply(run, data + sizeof note, length - sizeof note, note.at);
}

static void open_run(struct run *run)
{
    static const struct datagram_codec codec = {write_packet, take_note, .has_token = true};
    datagram_open(run, &codec);
}

static const struct probe_type clnp_probe = {
    .number = 5,
    .name = "clnp",
    .summary = "Send CLNP echo requests; HOST is an NSAP or its name.",
    .size_min = PAYLOAD_ECHO_MIN,
    .size_reason = ECHO_SIZE_REASON,
    .measures = MEASURES_REPLIES | MEASURES_OCTETS | MEASURES_DATAGRAMS,
    .carrier = &clnp_carrier,
    .run =
        {
            .size = sizeof(struct datagram_run),
            .counters_size = sizeof(struct run_counters),
            .open = open_run,
            .send = datagram_send,
            .expire = datagram_expire,
            .linger = datagram_linger,
            .close = datagram_close,
        },
};

static void declare(void)
{
    probe_register(&clnp_probe);
}

const struct module clnp_probe_module = {
    .name = "clnp jobs",
    .declare = declare,
    .open = clnp_carrier_open,
    .close = clnp_carrier_close,
};
