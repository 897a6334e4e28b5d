#include "thinwire/objects.h"

#include "tree/txn.h"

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
    COUNTER(33, "repeatsDropped", packets.repeats, "packets",
            "Those dropped datagrams that repeated one which was still queued, or whose reply was "
            "arriving."),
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

enum {
    COMMAND_NONE,
    COMMAND_DROP,
};

enum connection_column {
    COLUMN_DEVICE = 2,
    COLUMN_SOURCE = 4,
    COLUMN_AGE = 6,
    COLUMN_QUEUED = 9,
    COLUMN_COMMAND = 10,
};

static bool get_of_connection(const void *row, const struct tree_node *leaf,
                              struct tree_value *value)
{
    const struct tw_channel *channel = row;
    switch (leaf->number) {
    case COLUMN_DEVICE:
        return tree_value_text(value, channel->listing.device);
    case COLUMN_SOURCE:
        return *channel->listing.source && tree_value_text(value, channel->listing.source);
    case COLUMN_AGE:
        return tree_value_number(value, tw_connection_age(channel));
    case COLUMN_QUEUED:
        return tree_value_number(value, (int64_t)evbuffer_get_length(channel->to_line));
    default:
        return tree_value_number(value, COMMAND_NONE);
    }
}

static bool prepare_drop(void *context UNUSED, struct tree_txn *txn UNUSED, struct tree_edit *edit,
                         struct tree_refusal *refusal)
{
    const struct tree_value *command = tree_edit_value(edit, COLUMN_COMMAND);
    struct error error;
    if (!command || command->number != COMMAND_DROP)
        return tree_refuse(refusal, TREE_WRONG_VALUE, COLUMN_COMMAND, "the only command is drop");
    return tw_connection_may_drop(edit->row, &error) ||
           tree_refuse(refusal, TREE_INCONSISTENT, COLUMN_COMMAND, "%s", error.text);
}

static void commit_drop(void *context UNUSED, struct tree_txn *txn UNUSED, struct tree_edit *edit)
{
    if (edit->row)
        tw_connection_drop(edit->row);
}

static struct tree_rows *rows_of_connections(void *context)
{
    return &((struct tw_table *)context)->connections.rows;
}

#define CHANNEL(member) TREE_FIELD(struct tw_channel, member)

static struct tree_node *connection_columns[] = {
    TREE_NODE(1, "id", TREE_INTEGER, CHANNEL(listing.id), .min = 1, .max = INT32_MAX,
              .description = "The number of the connection. They count from 1 over all links."),
    TREE_NODE(COLUMN_DEVICE, "device", TREE_TEXT, .get = get_of_connection,
              .description = "The serial device of its link."),
    TREE_NODE(3, "kind", TREE_ENUM, CHANNEL(kind), .labels = tw_kinds,
              .description = "A TCP stream, the datagrams of one UDP sender, or the gateway's "
                             "listener for a reverse forward."),
    TREE_NODE(COLUMN_SOURCE, "source", TREE_TEXT, .get = get_of_connection,
              .description = "The address and port that it came from, if it began at this end."),
    TREE_NODE(5, "target", TREE_TEXT, CHANNEL(listing.target),
              .description =
                  "The host and port that it goes to. For a listener, and at the gateway "
                  "for what a listener has accepted, those that it listens on."),
    TREE_NODE(COLUMN_AGE, "age", TREE_UNSIGNED, .get = get_of_connection, .units = "seconds",
              .description = "For how long it has been open."),
    TREE_NODE(7, "octetsSent", TREE_COUNTER64, CHANNEL(octets_sent), .units = "octets",
              .description = "Its data that this end has given to the line."),
    TREE_NODE(8, "octetsReceived", TREE_COUNTER64, CHANNEL(octets_received), .units = "octets",
              .description = "Its data that has come from the line."),
    TREE_NODE(COLUMN_QUEUED, "queued", TREE_UNSIGNED, .get = get_of_connection, .units = "octets",
              .description = "What this end has read and holds for the line."),
    TREE_NODE(
        COLUMN_COMMAND, "command", TREE_ENUM, .get = get_of_connection, .flags = TREE_WRITABLE,
        .labels = TREE_LABELS({COMMAND_NONE, "none"}, {COMMAND_DROP, "drop"}),
        .description = "Setting it to drop discards what is queued, and resets the "
                       "connection at both ends. A listener cannot be dropped. It always reads 0."),
    NULL,
};

static struct tree_node connections = {
    .number = 2,
    .name = "connections",
    .type = TREE_TABLE,
    .children = TREE_CHILDREN(TREE_NODE(1, "connection", TREE_ENTRY, .children = connection_columns,
                                        .index = TREE_NUMBERS(1),
                                        .description = "This end of one connection.")),
    .rows = rows_of_connections,
    .writer = &(const struct tree_writer){.prepare = prepare_drop, .commit = commit_drop},
    .description = "The Thinwire III connections that are open on those lines.",
};

struct tree_node tw_node = {
    .number = 4,
    .name = "thinwire",
    .type = TREE_DICT,
    .children = (struct tree_node *[]){&links, &connections, NULL},
    .description = "Management links over slow serial lines, by RFC 914.",
};

const struct tree_event_type tw_link_changed = {
    .code = EVENT_LINK_CHANGED,
    .name = "linkChanged",
    .description = "A serial link has come up or gone down.",
    .subject = &links,
    .leaves = (const uint32_t[]){2, 3, 4, 0},
};
