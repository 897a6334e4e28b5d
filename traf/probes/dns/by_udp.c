/* Queries over UDP. Each is sent once. */
#include "traf/probes/dns/queries.h"

/* A server sets the DSCP of its replies itself, so none counts as remarked. */
static bool read_reply(struct run *run, const struct arrival *reply, uint32_t *number UNUSED)
{
    if (!queries_count_reply(run, reply->data, reply->length, reply->at))
        run->counters->foreign++;
    return false;
}

static void open_run(struct run *run)
{
    static const struct datagram_codec codec = {queries_write, read_reply, .has_token = false};
    queries_open(run);
    datagram_open(run, &codec);
}

const struct run_ops dns_udp_ops = {
    DATAGRAM_OPS,
    .size = sizeof(struct dns_run),
    .counters_size = sizeof(struct dns_counters),
    .keeps_apart = true,
    .open = open_run,
    .send = datagram_send,
    .close = datagram_close,
};
