#include "traf/reflect/service.h"

#include "base/clock.h"
#include "base/log.h"
#include "tree/node.h"

void service_report_loop(struct service *service, const struct address *peer)
{
    char text[ADDRESS_TEXT_SIZE];
    service_count(&service->loops, 1);
    if (throttle_allow(&service->reflectors->log_limit, clock_now()))
        log_warning("echo on %s: broke a loop with the echo service at %s", service->place,
                    address_format(peer, text));
}

bool service_get_counter(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    const atomic_uint_least64_t *counter = (const void *)((const char *)row + leaf->offset);
    return tree_value_number(value, atomic_load_explicit(counter, memory_order_relaxed));
}

static bool get_tcp_counter(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return ((const struct service *)row)->tcp && service_get_counter(row, leaf, value);
}

static bool get_stamp_counter(const void *row, const struct tree_node *leaf,
                              struct tree_value *value)
{
    return ((const struct service *)row)->kind == SERVICE_STAMP &&
           service_get_counter(row, leaf, value);
}

static bool get_dropped(const void *row, const struct tree_node *leaf UNUSED,
                        struct tree_value *value)
{
    const struct service *service = row;
    uint32_t dropped = atomic_load_explicit(&service->dropped, memory_order_relaxed);
    return service->udp && tree_value_number(value, dropped);
}

#define COUNTER(member) .get = service_get_counter, TREE_FIELD(struct service, member)
#define TCP_COUNTER(member) .get = get_tcp_counter, TREE_FIELD(struct service, member)

static const struct tree_label kinds[] = {
    {SERVICE_ECHO, "echo"},
    {SERVICE_SINK, "sink"},
    {SERVICE_STAMP, "stamp"},
    {SERVICE_RAW, "raw"},
    {0},
};

static struct tree_node *columns[] = {
    TREE_NODE(1, "id", TREE_UNSIGNED, TREE_FIELD(struct service, id), .min = 1, .max = UINT32_MAX,
              .description = "The place of this service in the configuration, from 1."),
    TREE_NODE(2, "service", TREE_ENUM, TREE_FIELD(struct service, kind), .labels = kinds,
              .description = "What it does with traffic. Raw is the echo on a TUN device."),
    TREE_NODE(3, "address", TREE_TEXT, TREE_FIELD(struct service, place),
              .description = "The address and port that it listens on, or its TUN device."),
    TREE_NODE(4, "received", TREE_COUNTER64, COUNTER(received), .units = "packets",
              .description = "UDP datagrams that it read, or packets from its TUN device."),
    TREE_NODE(5, "replied", TREE_COUNTER64, COUNTER(replied), .units = "packets",
              .description = "Those that it answered."),
    TREE_NODE(6, "ignored", TREE_COUNTER64, COUNTER(ignored), .units = "packets",
              .description = "Those that it would not answer: malformed, sent to many hosts, or "
                             "able to start a loop."),
    TREE_NODE(7, "dropped", TREE_COUNTER32, .get = get_dropped, .units = "packets",
              .description = "What the kernel dropped because its UDP socket was full. "
                             "Datagrams that arrived joined into one buffer count once."),
    TREE_NODE(8, "loops", TREE_COUNTER64, COUNTER(loops), .units = "loops",
              .description = "Loops with another echo service that it found and broke."),
    TREE_NODE(9, "octetsReceived", TREE_COUNTER64, COUNTER(octets_received), .units = "octets",
              .description = "UDP and TCP payload read, or whole packets on a TUN device."),
    TREE_NODE(10, "octetsSent", TREE_COUNTER64, COUNTER(octets_sent), .units = "octets",
              .description = "UDP and TCP payload sent, or whole packets on a TUN device."),
    TREE_NODE(11, "connections", TREE_COUNTER64, TCP_COUNTER(connections), .units = "connections",
              .description = "TCP connections that it accepted."),
    TREE_NODE(12, "connectionsOpen", TREE_UNSIGNED, TCP_COUNTER(connections_open),
              .units = "connections", .description = "Those that are still open."),
    TREE_NODE(13, "connectionsShed", TREE_COUNTER64, TCP_COUNTER(connections_shed),
              .units = "connections",
              .description = "Those that it closed because too many were open."),
    TREE_NODE(14, "authFailures", TREE_COUNTER64, .get = get_stamp_counter,
              TREE_FIELD(struct service, auth_failures), .units = "packets",
              .description = "Ignored STAMP packets whose HMAC fits no key, or that had none where "
                             "one is required."),
    NULL,
};

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct service *)row)->id);
}

struct tree_rows service_rows(void)
{
    return TREE_ROWS(struct service, link, key_of);
}

static struct tree_rows *rows_of(void *context)
{
    return &((struct reflectors *)context)->services;
}

struct tree_node reflectors_node = {
    .number = 20,
    .name = "reflectors",
    .type = TREE_TABLE,
    .description = "The services that answer or discard test traffic from other hosts.",
    .rows = rows_of,
    .children =
        (struct tree_node *[]){
            TREE_NODE(1, "reflector", TREE_ENTRY, .children = columns,
                      .index = (const uint32_t[]){1, 0},
                      .description = "One service on one address or device."),
            NULL,
        },
};
