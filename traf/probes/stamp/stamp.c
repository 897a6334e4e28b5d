/* The Session-Sender of STAMP (RFC 8762 and RFC 8972) and TWAMP Light. packet.c and tlv.c have the
 * wire format, which the reflector shares. sender.c counts the replies, as it does TWAMP's, and
 * directions.c works out loss and delay for each direction. */
#include <string.h>

#include "traf/keys/keyring.h"
#include "traf/probes/stamp/sender.h"
#include "traf/probes/stamp/tlv.h"

#define COLUMN_TLVS 126

enum tlv_choice {
    TLVS_NONE = 1,
    TLVS_CLASS,
    TLVS_COUNTS,
    TLVS_BOTH,
};

struct stamp_settings {
    bool stateful;
    uint8_t tlvs; /* enum tlv_choice */
    uint16_t ssid;
    char key[KEY_NAME_MAX + 1];
};

struct stamp_run {
    struct sender sender;
    EVP_MAC_CTX *hmac;   /* NULL without a key */
    unsigned generation; /* of the keyring, when the key was taken */
};

static struct stamp_run *of_run(struct run *run)
{
    return CONTAINER_OF(run, struct stamp_run, sender.datagrams.run);
}

static struct tlv_values tlvs_of(const struct stamp_settings *settings)
{
    return (struct tlv_values){
        .has_class = settings->tlvs == TLVS_CLASS || settings->tlvs == TLVS_BOTH,
        .has_counts = settings->tlvs == TLVS_COUNTS || settings->tlvs == TLVS_BOTH,
    };
}

static void count_classes(struct run *run, uint32_t number, const struct tlv_values *tlvs,
                          uint8_t dscp_back)
{
    uint8_t dscp_sent_back = tlvs->dscp_denied ? tlvs->dscp_received : run->settings->dscp;
    FOR_RUN_AND_PERIOD (struct stamp_counters, counters, run, number) {
        counters->has_classes = true;
        counters->dscp_forward = tlvs->dscp_received;
        counters->dscp_backward = dscp_back;
        counters->remarked_forward += tlvs->dscp_received != run->settings->dscp;
        counters->remarked_backward += dscp_back != dscp_sent_back;
    }
}

static bool decode(struct run *run, const struct arrival *arrival, struct stamp_reply *reply)
{
    EVP_MAC_CTX *hmac = of_run(run)->hmac;
    uint8_t base[STAMP_SIZE];
    if (!hmac)
        return stamp_reply_read(arrival->data, arrival->length, reply);
    if (stamp_verify(arrival->data, arrival->length, hmac)) {
        stamp_from_authenticated(base, arrival->data);
        return stamp_reply_read(base, sizeof base, reply);
    }
    run_trouble(run, FAULT_CONNECTION, "cannot authenticate the replies of",
                "give its reflector the same key");
    return false;
}

static bool read_reply(struct run *run, const struct arrival *arrival, uint32_t *received)
{
    const struct stamp_settings *settings = run->own_settings;
    struct tlv_packet packet = {(uint8_t *)arrival->data, arrival->length, of_run(run)->hmac};
    struct tlv_values tlvs = {0};
    struct stamp_reply reply;
    if (!decode(run, arrival, &reply)) {
        run->counters->damaged++;
        return false;
    }
    if (settings->ssid && reply.request.session && reply.request.session != settings->ssid) {
        run->counters->foreign++;
        return false;
    }
    if (settings->tlvs != TLVS_NONE && !tlv_reply_read(&packet, &tlvs))
        run_trouble(run, FAULT_CONNECTION, "cannot use the TLVs from", "their HMAC is wrong");
    /* The reflector's count does for its numbering, even where it is stateless. */
    if (tlvs.has_counts)
        reply.sequence = tlvs.received - 1;
    if (!sender_count_reply(run, arrival, &reply, received))
        return false;
    sender_counters(run)->loss_is_split |= tlvs.has_counts && run->settings->flows == 1;
    if (tlvs.has_class)
        count_classes(run, *received, &tlvs, arrival->dscp);
    return true;
}

static uint32_t write_request(struct run *run, uint32_t number, uint8_t *out)
{
    const struct stamp_settings *settings = run->own_settings;
    struct tlv_packet packet = {out, payload_size(&run->payload, number), of_run(run)->hmac};
    struct tlv_values tlvs = tlvs_of(settings);
    struct stamp_request request = sender_request(run, number);
    uint8_t base[STAMP_SIZE];
    request.session = settings->ssid;
    tlvs.dscp_wanted = run->settings->dscp;
    tlvs.sent = number + 1;
    memset(out, 0, packet.length);
    stamp_request_write(packet.hmac ? base : out, &request);
    if (packet.hmac)
        stamp_sign(out, base, packet.hmac);
    tlv_request_write(&packet, &tlvs);
    return (uint32_t)packet.length;
}

/* Follows the configuration. False where the run has failed for want of its key. */
static bool take_key(struct run *run)
{
    const struct stamp_settings *settings = run->own_settings;
    struct stamp_run *self = of_run(run);
    struct error error = {"OpenSSL has no HMAC-SHA-256"};
    struct shared_key key;
    if (!*settings->key || (self->hmac && self->generation == keyring_generation()))
        return true;
    self->generation = keyring_generation();
    EVP_MAC_CTX *hmac = keyring_find(settings->key, &key, &error)
                            ? hmac_create(STAMP_DIGEST, key.secret, key.length)
                            : NULL;
    key_wipe(&key);
    if (!hmac) {
        run_fail(run, FAULT_CONNECTION, "cannot send to", error.text);
        return false;
    }
    hmac_free(self->hmac);
    self->hmac = hmac;
    return true;
}

static void open_run(struct run *run)
{
    static const struct datagram_codec codec = {write_request, read_reply, .has_token = false};
    const struct stamp_settings *settings = run->own_settings;
    sender_open(run, settings->stateful);
    if (take_key(run))
        datagram_open(run, &codec);
}

static void send_due(struct run *run, int64_t now)
{
    if (take_key(run))
        sender_send(run, now);
}

static void close_run(struct run *run)
{
    sender_close(run);
    hmac_free(of_run(run)->hmac);
}

static uint32_t size_needed(const void *own)
{
    const struct stamp_settings *settings = own;
    struct tlv_values tlvs = tlvs_of(settings);
    return (uint32_t)tlv_request_size(&tlvs, *settings->key);
}

static bool check(const struct run_settings *settings, const void *own,
                  struct tree_refusal *refusal)
{
    if (settings->flows > 1 && tlvs_of(own).has_counts)
        return tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_TLVS,
                           "direct measurement counts one flow; leave out flows");
    return settings->mode != MODE_SINK || tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_MODE,
                                                      "STAMP has no sink; use protocol udp");
}

static const struct tree_node *const settings[] = {
    TREE_NODE(29, "stateful", TREE_ENUM, TREE_FIELD(struct stamp_settings, stateful),
              .labels = tree_truth,
              .description = "Whether the STAMP reflector is known to number its own replies. With "
                             "false, the default, loss is split only once a reply proves that."),
    SETTING_KEY(struct stamp_settings),
    TREE_NODE(125, "ssid", TREE_UNSIGNED, TREE_FIELD(struct stamp_settings, ssid),
              .max = UINT16_MAX,
              .description = "The session identifier in STAMP packets; 0, the default, for none."),
    TREE_NODE(COLUMN_TLVS, "tlvs", TREE_ENUM, TREE_FIELD(struct stamp_settings, tlvs),
              .labels = TREE_LABELS({TLVS_NONE, "none"}, {TLVS_CLASS, "cos"},
                                    {TLVS_COUNTS, "direct"}, {TLVS_BOTH, "both"}),
              .description = "The TLVs in STAMP packets, besides padding; none by default. Class "
                             "of service tells remarking by direction, and direct measurement "
                             "tells loss."),
    NULL,
};

enum {
    REMARKED_FORWARD = SENDER_RESULT_COUNT,
    REMARKED_BACKWARD,
    DSCP_FORWARD,
    DSCP_BACKWARD
};

static const struct probe_result results[] = {
    SENDER_RESULTS,
    [REMARKED_FORWARD] = {RESULT_PACKETS(143, "remarkedForward",
                                         .description = "Received packets that reached the STAMP "
                                                        "reflector with another DSCP."),
                          "remarked", "", " forward"},
    [REMARKED_BACKWARD] = {RESULT_PACKETS(144, "remarkedBackward",
                                          .description =
                                              "Received packets whose reply came with "
                                              "another DSCP than the reflector gave it."),
                           "remarked", "", " backward"},
    [DSCP_FORWARD] = {TREE_NODE(145, "dscpForward", TREE_UNSIGNED,
                                .description = "The DSCP with which the latest received packet "
                                               "reached the STAMP reflector."),
                      "last DSCP", "forward ", ""},
    [DSCP_BACKWARD] = {TREE_NODE(146, "dscpBackward", TREE_UNSIGNED,
                                 .description = "The DSCP with which its reply came back."),
                       "last DSCP", "backward ", ""},
    {0},
};

static void read_results(const struct run_counters *common, int64_t *values)
{
    const struct stamp_counters *counters = (const struct stamp_counters *)common;
    sender_read_results(common, values);
    if (!counters->has_classes)
        return;
    values[REMARKED_FORWARD] = counters->remarked_forward;
    values[REMARKED_BACKWARD] = counters->remarked_backward;
    values[DSCP_FORWARD] = counters->dscp_forward;
    values[DSCP_BACKWARD] = counters->dscp_backward;
}

#define STAMP_OPS(counters_type)                                                                   \
    {SENDER_OPS(struct stamp_run, counters_type), .open = open_run, .send = send_due,              \
     .moved = datagram_moved, .close = close_run}

const struct probe_type stamp_probe = {
    .number = 3,
    .name = "stamp",
    .summary = "Send STAMP or TWAMP Light test packets.",
    .port = STAMP_PORT,
    .size_min = STAMP_SIZE,
    .size_needed = size_needed,
    .size_reason = "the length of a STAMP packet with these settings",
    .measures = MEASURES_REPLIES | MEASURES_OCTETS | MEASURES_DATAGRAMS | MEASURES_DSCP,
    .trace_method = "udp",
    .settings = settings,
    .default_settings = &(const struct stamp_settings){.tlvs = TLVS_NONE},
    .settings_size = sizeof(struct stamp_settings),
    .check = check,
    .results = results,
    .read_results = read_results,
    .run = STAMP_OPS(struct stamp_counters),
    .run_with_spread = &(const struct run_ops)STAMP_OPS(struct stamp_spread_counters),
    .spread_of = sender_spread,
};
