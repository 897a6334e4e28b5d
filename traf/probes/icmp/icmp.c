/* ICMP echo requests (RFC 792 and RFC 4443), which any host answers. Their data is that of a UDP
 * job, so a reply is matched by the 32-bit number in it, and not by the header's 16 bits. */
#include "traf/engine/datagram.h"
#include "traf/engine/echo.h"
#include "traf/probes/probe_type.h"

struct icmp_counters {
    struct run_counters common;
    uint32_t reply_ttl, reply_number; /* of the latest reply that came in time */
};

static bool read_reply(struct run *run, const struct arrival *reply, uint32_t *number)
{
    if (!echo_count_reply(run, reply->data, reply->length, reply->at, number))
        return false;
    FOR_RUN_AND_PERIOD (struct icmp_counters, counters, run, *number) {
        counters->reply_ttl = reply->ttl;
        counters->reply_number = *number;
    }
    return true;
}

static void open_run(struct run *run)
{
    static const struct datagram_codec codec = {echo_write_packet, read_reply, .has_token = true,
                                                .icmp = true};
    datagram_open(run, &codec);
}

static bool check(const struct run_settings *settings, const void *own UNUSED,
                  struct tree_refusal *refusal)
{
    if (!probe_check_no_ports(settings, "ICMP has no ports", refusal))
        return false;
    return settings->mode != MODE_SINK || tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_MODE,
                                                      "ICMP has no sink; use protocol udp");
}

enum {
    REPLY_NUMBER,
    REPLY_TTL
};

static const struct probe_result results[] = {
    [REPLY_NUMBER] = {TREE_NODE(63, "replyNumber", TREE_UNSIGNED,
                                .description = "Which of the run's packets the latest ICMP reply "
                                               "was to. The first is 1."),
                      "last", "reply to packet ", ""},
    [REPLY_TTL] = {TREE_NODE(64, "replyTtl", TREE_UNSIGNED,
                             .description = "The time to live or hop limit that was left in that "
                                            "reply. It changes with the length of the way back."),
                   "last", "ttl ", ""},
    {0},
};

static void read_results(const struct run_counters *common, int64_t *values)
{
    const struct icmp_counters *counters = (const struct icmp_counters *)common;
    if (!common->received)
        return;
    values[REPLY_TTL] = counters->reply_ttl;
    values[REPLY_NUMBER] = (uint32_t)(counters->reply_number + 1);
}

const struct probe_type icmp_probe = {
    .number = 6,
    .name = "icmp",
    .summary = "Send ICMP echo requests, which need no service at the far end.",
    .size_min = PAYLOAD_ECHO_MIN,
    .size_reason = ECHO_SIZE_REASON,
    .measures = MEASURES_REPLIES | MEASURES_OCTETS | MEASURES_DATAGRAMS | MEASURES_DSCP,
    .check = check,
    .results = results,
    .read_results = read_results,
    .run = {DATAGRAM_OPS, .size = sizeof(struct datagram_run),
            .counters_size = sizeof(struct icmp_counters), .open = open_run, .send = datagram_send,
            .close = datagram_close},
};
