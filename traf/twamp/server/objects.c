#include "traf/twamp/server/objects.h"

#include "base/text.h"
#include "traf/reflect/service.h"
#include "traf/twamp/server/model.h"

static const struct test_session *session_of(const void *row)
{
    return row;
}

static bool get_sid(const void *row, const struct tree_node *leaf UNUSED, struct tree_value *value)
{
    char text[2 * TWAMP_SID_SIZE + 1];
    return tree_value_text(value, text_hex(text, session_of(row)->sid, TWAMP_SID_SIZE));
}

static bool address_value(struct tree_value *value, const struct address *address)
{
    char text[ADDRESS_TEXT_SIZE];
    return tree_value_text(value, address_format(address, text));
}

static bool get_client(const void *row, const struct tree_node *leaf UNUSED,
                       struct tree_value *value)
{
    return address_value(value, &session_of(row)->reflection->client);
}

static bool get_sender(const void *row, const struct tree_node *leaf UNUSED,
                       struct tree_value *value)
{
    return address_value(value, &session_of(row)->reflection->sender);
}

static bool get_receiver(const void *row, const struct tree_node *leaf UNUSED,
                         struct tree_value *value)
{
    return address_value(value, &session_of(row)->receiver);
}

static bool get_source_port(const void *row, const struct tree_node *leaf UNUSED,
                            struct tree_value *value)
{
    uint16_t port = session_of(row)->reflection->source_port;
    return port && tree_value_number(value, port);
}

static bool get_accept_time(const void *row, const struct tree_node *leaf UNUSED,
                            struct tree_value *value)
{
    return tree_value_time(value, session_of(row)->accepted_wall);
}

static bool get_reflection(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return tree_read_field(leaf, session_of(row)->reflection, value);
}

static bool get_packets(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return service_get_counter(&session_of(row)->reflection->counters, leaf, value);
}

static bool get_all_packets(const void *server, const struct tree_node *leaf,
                            struct tree_value *value)
{
    return service_get_counter(&((const struct twamp_server *)server)->reflector.counters, leaf,
                               value);
}

static bool get_sessions_open(const void *server, const struct tree_node *leaf UNUSED,
                              struct tree_value *value)
{
    return tree_value_number(value,
                             tree_rows_count(&((const struct twamp_server *)server)->sessions));
}

static struct tree_rows *rows_of(void *server)
{
    return &((struct twamp_server *)server)->sessions;
}

#define PACKETS(number, name, getter, member, text)                                                \
    TREE_NODE(number, name, TREE_COUNTER64, .get = (getter),                                       \
              TREE_FIELD(struct reflection_counters, member), .units = "packets",                  \
              .description = (text))

/* Of one session, and of all. */
#define PACKET_COUNTERS(getter)                                                                    \
    PACKETS(20, "received", getter, received, "Datagrams that came to a session's port."),         \
        PACKETS(21, "replied", getter, replied, "Those that were answered."),                      \
        PACKETS(22, "ignored", getter, ignored,                                                    \
                "Those that came from another host or outside the session's time, were too "       \
                "short, had a wrong HMAC, or could start a loop."),                                \
        PACKETS(23, "overRate", getter, over_rate, "Those that a rate limit left unanswered.")

static struct tree_node *columns[] = {
    TREE_NODE(1, "id", TREE_UNSIGNED, TREE_FIELD(struct test_session, id), .min = 1,
              .max = INT32_MAX, .description = "Its place in the order of acceptance."),
    TREE_NODE(2, "state", TREE_ENUM, TREE_FIELD(struct test_session, state),
              .labels = TREE_LABELS({TEST_ACCEPTED, "accepted"}, {TEST_STARTED, "started"},
                                    {TEST_STOPPED, "stopped"}),
              .description = "A stopped session answers until its timeout, and is then gone."),
    TREE_NODE(3, "client", TREE_TEXT, .get = get_client,
              .description = "The address and TCP port that asked for it."),
    TREE_NODE(4, "sender", TREE_TEXT, .get = get_sender,
              .description = "The address that sends test packets, and the port that it named."),
    TREE_NODE(5, "sourcePort", TREE_UNSIGNED, .get = get_source_port,
              .description = "The port that its latest packet came from. A NAT may change it."),
    TREE_NODE(6, "receiver", TREE_TEXT, .get = get_receiver,
              .description = "This host's address and UDP port for the session."),
    TREE_NODE(7, "mode", TREE_ENUM, .get = get_reflection,
              TREE_FIELD(struct reflection, cipher.mode), .labels = TREE_LABELS(TWAMP_MODE_LABELS),
              .description = "How its packets are protected."),
    TREE_NODE(8, "key", TREE_TEXT, TREE_FIELD(struct test_session, key),
              .description = "The name of the client's key; empty in open mode."),
    TREE_NODE(9, "dscp", TREE_UNSIGNED, .get = get_reflection, TREE_FIELD(struct reflection, dscp),
              .description = "The DSCP that the client asked for, which replies have."),
    TREE_NODE(10, "sid", TREE_TEXT, .get = get_sid,
              .description = "The session identifier that the client was given, in hex."),
    TREE_NODE(11, "acceptTime", TREE_TEXT, .get = get_accept_time,
              .description = "When it was accepted, in UTC."),
    PACKET_COUNTERS(get_packets),
    NULL,
};

#define COUNTER(number, name, member, units_, text)                                                \
    TREE_NODE(number, name, TREE_COUNTER64, TREE_FIELD(struct twamp_server, member),               \
              .units = (units_), .description = (text))

struct tree_node twamp_node = {
    .number = 6,
    .name = "twamp",
    .type = TREE_DICT,
    .description = "The TWAMP server of RFC 5357.",
    .children = TREE_CHILDREN(
        TREE_NODE(1, "sessions", TREE_TABLE, .rows = rows_of, .flags = TREE_BULKY,
                  .description = "The test sessions that clients have on this server.",
                  .children = TREE_CHILDREN(TREE_NODE(1, "testSession", TREE_ENTRY,
                                                      .children = columns, .index = TREE_NUMBERS(1),
                                                      .description = "One test session."))),
        TREE_NODE(2, "connectionsOpen", TREE_UNSIGNED,
                  TREE_FIELD(struct twamp_server, connections_open), .units = "connections",
                  .description = "Control connections that are open."),
        COUNTER(3, "connectionsAccepted", connections_accepted, "connections",
                "Control connections that completed their set-up."),
        COUNTER(4, "connectionsRefused", connections_refused, "connections",
                "Those that were refused: for their address, mode or key, or at a limit."),
        COUNTER(5, "authFailures", auth_failures, "connections",
                "Those that were refused for an unknown key or a wrong secret."),
        TREE_NODE(6, "sessionsOpen", TREE_UNSIGNED, .get = get_sessions_open, .units = "sessions",
                  .description = "Test sessions that hold a port."),
        COUNTER(7, "sessionsAccepted", sessions_accepted, "sessions",
                "Requests for a session that were accepted."),
        COUNTER(8, "sessionsRefused", sessions_refused, "sessions", "Those that were refused."),
        COUNTER(9, "sessionsExpired", sessions_expired, "sessions",
                "Sessions that were ended for being idle."),
        PACKET_COUNTERS(get_all_packets)),
};
