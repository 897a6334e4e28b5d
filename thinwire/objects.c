#include "thinwire/objects.h"

static const struct tree_label roles[] = {
    {TW_IP1, "ip1"}, {TW_IP2, "ip2"}, {TW_GATEWAY, "gateway"}, {TW_CLIENT, "client"}, {0},
};

static const struct tree_label states[] = {
    {TW_UP, "up"},
    {TW_STARTING, "starting"},
    {TW_SILENT, "silent"},
    {TW_MISMATCH, "mismatch"},
    {TW_NO_DEVICE, "noDevice"},
    {0},
};

static const struct tree_label checks[] = {{TW_CRC, "crc"}, {TW_XOR, "xor"}, {0}};

static bool get_last_error(const void *object, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    const char *text = ((const struct tw_row *)object)->status.problem.text;
    return *text && tree_value_text(value, text);
}

#define FIELD(member) TREE_FIELD(struct tw_row, member)
#define COUNTER(number, name, member, units_, description_)                                        \
    TREE_NODE(number, name, TREE_COUNTER64, FIELD(status.member), .units = (units_),               \
              .description = (description_))

static struct tree_node *columns[] = {
    TREE_NODE(1, "id", TREE_INTEGER, FIELD(id), .min = 1, .max = INT32_MAX,
              .description =
                  "The number of the link. Links count from 1 in the order of the "
                  "configuration, and one that a reload adds or changes takes the next."),
    TREE_NODE(2, "device", TREE_TEXT, FIELD(device), .description = "The serial device."),
    TREE_NODE(3, "role", TREE_ENUM, FIELD(role), .labels = roles,
              .description = "What this end runs: IP by Thinwire I or II, or the gateway or the "
                             "client of Thinwire III."),
    TREE_NODE(4, "state", TREE_ENUM, FIELD(status.state), .labels = states,
              .description = "A link that is starting waits for the other end. A silent one has "
                             "stopped hearing it, and keeps its connections for a while. A "
                             "mismatch means that the two ends have different settings."),
    TREE_NODE(5, "baud", TREE_UNSIGNED, FIELD(baud), .units = "bits a second",
              .description = "The speed of the device."),
    TREE_NODE(6, "check", TREE_ENUM, FIELD(check), .labels = checks,
              .description = "What guards each frame: a CRC-32, or the checksum of RFC 914."),
    TREE_NODE(7, "connections", TREE_UNSIGNED, FIELD(status.connections),
              .description = "Thinwire III connections that are open."),
    TREE_NODE(8, "lastError", TREE_TEXT, .get = get_last_error,
              .description = "Why the link is not up, or why it last went down."),
    COUNTER(20, "octetsSent", link.octets_sent, "octets", "All octets written to the line."),
    COUNTER(21, "octetsReceived", link.octets_received, "octets", "All octets read from the line."),
    COUNTER(22, "payloadSent", link.payload_sent, "octets",
            "Octets sent as the data of frames, each counted once."),
    COUNTER(23, "payloadReceived", link.payload_received, "octets",
            "Octets received as the data of frames, each counted once."),
    COUNTER(24, "framesSent", link.frames_sent, "frames", "Frames of every kind that were sent."),
    COUNTER(25, "framesReceived", link.frames_received, "frames",
            "Frames of every kind that arrived intact."),
    COUNTER(26, "framesResent", link.frames_resent, "frames", "Data frames that were sent again."),
    COUNTER(27, "framesDamaged", link.frames_damaged, "frames",
            "Stretches of input that were not a valid frame."),
    COUNTER(28, "timeouts", link.timeouts, "timeouts",
            "Times that an acknowledgement did not come in time."),
    COUNTER(29, "starts", link.starts, "starts", "Three-way starts that were completed."),
    COUNTER(30, "packetsSent", packets.sent, "packets",
            "IP packets or Thinwire III datagrams sent over the line."),
    COUNTER(31, "packetsReceived", packets.received, "packets",
            "IP packets or Thinwire III datagrams received from the line."),
    COUNTER(32, "packetsDropped", packets.dropped, "packets",
            "IP packets or Thinwire III datagrams dropped because the line was busy or down."),
    NULL,
};

static struct tree_rows *rows_of(void *context)
{
    return &((struct tw_table *)context)->rows;
}

static void refresh(void *context, void *row)
{
    ((struct tw_table *)context)->refresh(row);
}

static struct tree_node *entry[] = {
    TREE_NODE(1, "link", TREE_ENTRY, .children = columns, .index = (const uint32_t[]){1, 0},
              .description = "This end of one serial line."),
    NULL,
};

static struct tree_node links = {
    .number = 1,
    .name = "links",
    .type = TREE_TABLE,
    .children = entry,
    .rows = rows_of,
    .refresh = refresh,
    .description = "The serial lines that the agent runs.",
};

struct tree_node tw_node = {
    .number = 4,
    .name = "thinwire",
    .type = TREE_DICT,
    .children = (struct tree_node *[]){&links, NULL},
    .description = "Management links over slow serial lines, by RFC 914.",
};

const struct tree_event_type tw_link_changed = {
    .code = EVENT_LINK_CHANGED,
    .name = "linkChanged",
    .description = "A serial link has come up or gone down.",
    .subject = &links,
    .leaves = (const uint32_t[]){2, 3, 4, 0},
};
