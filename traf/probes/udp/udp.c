/* UDP datagrams to an echo service (RFC 862) or a discard service (RFC 863). */
#include "base/ports.h"
#include "traf/engine/datagram.h"
#include "traf/engine/echo.h"
#include "traf/probes/probe_type.h"

static bool read_reply(struct run *run, const struct arrival *reply, uint32_t *number)
{
    return echo_count_reply(run, reply->data, reply->length, reply->at, number);
}

static void open_run(struct run *run)
{
    static const struct datagram_codec codec = {echo_write_packet, read_reply, .has_token = true};
    datagram_open(run, &codec);
}

const struct probe_type udp_probe = {
    .number = 1,
    .name = "udp",
    .summary = "Send UDP datagrams.",
    .port = ECHO_PORT,
    .sink_port = SINK_PORT,
    .size_min = PAYLOAD_ECHO_MIN,
    .size_reason = ECHO_SIZE_REASON,
    .measures = MEASURES_REPLIES | MEASURES_OCTETS | MEASURES_DATAGRAMS | MEASURES_DSCP,
    .trace_method = "udp",
    .run =
        {
            DATAGRAM_OPS,
            .size = sizeof(struct datagram_run),
            .counters_size = sizeof(struct run_counters),
            .open = open_run,
            .send = datagram_send,
            .close = datagram_close,
        },
};
