#include "base/clock.h"
#include "osi/mib/mib.h"

enum {
    FORWARDING = 1,
    DEFAULT_LIFETIME = 2
};
enum {
    ROLE_ROUTER = 1,
    ROLE_END_SYSTEM = 2
};

/* A counter's `offset` is within the entity. */
#define COUNTER(number, name, member, text)                                                        \
    TREE_NODE(number, name, TREE_COUNTER32, TREE_FIELD(struct entity, member), .get = get_counter, \
              .description = (text))

static const struct entity *entity_of(const void *mib)
{
    return ((const struct osi_mib *)mib)->entity;
}

static bool get_counter(const void *mib, const struct tree_node *leaf, struct tree_value *value)
{
    uint32_t count;
    memcpy(&count, (const char *)entity_of(mib) + leaf->offset, sizeof count);
    return tree_value_number(value, count);
}

static bool get_forwarding(const void *mib, const struct tree_node *leaf UNUSED,
                           struct tree_value *value)
{
    return tree_value_number(value, entity_of(mib)->forwarding ? ROLE_ROUTER : ROLE_END_SYSTEM);
}

static bool get_lifetime(const void *mib, const struct tree_node *leaf UNUSED,
                         struct tree_value *value)
{
    return tree_value_number(value, entity_of(mib)->default_lifetime);
}

static bool get_reassembly_time(const void *mib UNUSED, const struct tree_node *leaf UNUSED,
                                struct tree_value *value)
{
    return tree_value_number(value, REASSEMBLY_SECONDS_MAX);
}

static bool get_reassembly_size(const void *row UNUSED, const struct tree_node *leaf UNUSED,
                                struct tree_value *value)
{
    return tree_value_number(value, CLNP_PDU_MAX);
}

static bool get_address_interface(const void *row, const struct tree_node *leaf UNUSED,
                                  struct tree_value *value)
{
    return tree_value_number(value, ((const struct own_address *)row)->interface->link.index);
}

static struct tree_rows *address_rows(void *mib)
{
    return &((struct osi_mib *)mib)->entity->address_rows;
}

/* The declarations check all that there is to check. */
static bool prepare_settings(void *mib UNUSED, struct tree_txn *txn UNUSED,
                             struct tree_edit *edit UNUSED, struct tree_refusal *refusal UNUSED)
{
    return true;
}

static void commit_settings(void *context, struct tree_txn *txn UNUSED, struct tree_edit *edit)
{
    struct osi_mib *mib = context;
    const struct tree_value *role = tree_edit_value(edit, FORWARDING);
    const struct tree_value *lifetime = tree_edit_value(edit, DEFAULT_LIFETIME);
    if (role)
        entity_set_forwarding(mib->entity, role->number == ROLE_ROUTER, clock_now());
    if (lifetime)
        mib->entity->default_lifetime = (uint8_t)lifetime->number;
    osi_stack_settle(mib->stack);
}

static const struct tree_writer settings_writer = {.prepare = prepare_settings,
                                                   .commit = commit_settings};

static const struct tree_label roles[] = {{ROLE_ROUTER, "is"}, {ROLE_END_SYSTEM, "es"}, {0, NULL}};

static struct tree_node *address_columns[] = {
    TREE_NODE(1, "clnpAdEntAddr", TREE_NSAP, TREE_FIELD(struct own_address, address),
              .description = "The address."),
    TREE_NODE(2, "clnpAdEntIfIndex", TREE_INTEGER, .get = get_address_interface,
              .description = "The ifIndex of the first interface that has the address, or 0 while "
                             "that interface does not exist."),
    TREE_NODE(3, "clnpAdEntReasmMaxSize", TREE_INTEGER, .get = get_reassembly_size,
              .max = CLNP_PDU_MAX, .units = "octets",
              .description = "The longest PDU that can be put together from segments."),
    NULL,
};

static struct tree_node *address_entry[] = {
    TREE_NODE(1, "clnpAddrEntry", TREE_ENTRY, .children = address_columns,
              .index = (const uint32_t[]){1, 0}, .description = "One address of this system."),
    NULL,
};

static struct tree_node *clnp_objects[] = {
    TREE_NODE(FORWARDING, "clnpForwarding", TREE_ENUM, .labels = roles, .flags = TREE_WRITABLE,
              .get = get_forwarding,
              .description = "Whether this system is a router (is) or an end system (es). A "
                             "manager's choice lasts until the next reload or restart."),
    TREE_NODE(DEFAULT_LIFETIME, "clnpDefaultLifeTime", TREE_INTEGER, .min = 1, .max = UINT8_MAX,
              .flags = TREE_WRITABLE, .get = get_lifetime, .units = "half seconds",
              .description = "The lifetime of the PDUs that start here. Each router takes one "
                             "unit. A manager's choice lasts until the next restart."),
    COUNTER(3, "clnpInReceives", counters.in_receives,
            "CLNP PDUs that arrived on any interface, sound or not."),
    COUNTER(
        4, "clnpInHdrErrors", counters.in_header_errors,
        "PDUs discarded for their header: its form, checksum, version, lifetime, type or options."),
    COUNTER(5, "clnpInAddrErrors", counters.in_address_errors,
            "PDUs discarded because they were for another system, and not ours to forward."),
    COUNTER(6, "clnpForwPDUs", counters.forwarded,
            "PDUs for other systems that this router tried to pass on."),
    COUNTER(7, "clnpInUnknownNLPs", counters.in_unknown_network,
            "OSI frames that held none of CLNP, ES-IS and IS-IS."),
    COUNTER(8, "clnpInUnknownULPs", counters.in_unknown_upper,
            "Data PDUs for this system that no transport user took."),
    COUNTER(9, "clnpInDiscards", counters.in_discards,
            "PDUs lost because they came faster than the agent could read them."),
    COUNTER(10, "clnpInDelivers", counters.in_delivers,
            "Whole PDUs handed to a transport user or to the echo function."),
    COUNTER(11, "clnpOutRequests", counters.out_requests,
            "Data and echo PDUs that this system set out to send."),
    COUNTER(12, "clnpOutDiscards", counters.out_discards,
            "Outgoing PDUs, forwarded ones included, that were too long for CLNP or found no room "
            "in a queue."),
    COUNTER(13, "clnpOutNoRoutes", counters.out_no_routes,
            "Outgoing PDUs, forwarded ones included, for which no next hop was known."),
    TREE_NODE(14, "clnpReasmTimeout", TREE_INTEGER, .get = get_reassembly_time, .units = "seconds",
              .description = "The longest that a segment waits for the rest of its PDU."),
    COUNTER(15, "clnpReasmReqds", counters.reassembly_required,
            "Segments that arrived for this system."),
    COUNTER(16, "clnpReasmOKs", counters.reassembly_oks,
            "PDUs put together again from their segments."),
    COUNTER(17, "clnpReasmFails", counters.reassembly_fails,
            "Partly received PDUs given up: too late, contradictory, or ousted by newer ones."),
    COUNTER(18, "clnpSegOKs", counters.segment_oks, "PDUs that this system cut into segments."),
    COUNTER(19, "clnpSegFails", counters.segment_fails,
            "PDUs too long for their link that could not be cut into segments."),
    COUNTER(20, "clnpSegCreates", counters.segment_creates, "Segments that this system made."),
    TREE_NODE(21, "clnpAddrTable", TREE_TABLE, .children = address_entry, .rows = address_rows,
              .description = "The addresses of this system."),
    &routing_table_node,
    &net_to_media_node,
    &media_to_net_node,
    COUNTER(25, "clnpInOpts", counters.in_options, "PDUs and segments that arrived with options."),
    COUNTER(26, "clnpOutOpts", counters.out_options, "PDUs and segments that left with options."),
    COUNTER(27, "clnpRoutingDiscards", routes.discards,
            "Valid routes and neighbours that were dropped for want of room."),
    NULL,
};

/* RFC 1238 counts each reason twice: first among the reports received, then among those sent. */
#define REASONS(COUNT)                                                                             \
    COUNT(0, "Unspecs", CLNP_UNSPECIFIED, "no particular reason")                                  \
    COUNT(1, "Procs", CLNP_PROCEDURE_ERROR, "a breach of the protocol's procedures")               \
    COUNT(2, "Cksums", CLNP_BAD_CHECKSUM, "a wrong checksum")                                      \
    COUNT(3, "Congests", CLNP_CONGESTION, "congestion")                                            \
    COUNT(4, "Hdrs", CLNP_HEADER_SYNTAX, "a header that could not be parsed")                      \
    COUNT(5, "Segs", CLNP_SEGMENTATION_NEEDED, "a PDU too long to go on unsegmented")              \
    COUNT(6, "Incomps", CLNP_INCOMPLETE, "a PDU that was cut short")                               \
    COUNT(7, "Dups", CLNP_DUPLICATE_OPTION, "an option given twice")                               \
    COUNT(8, "UnreachDsts", CLNP_UNREACHABLE, "an unreachable destination")                        \
    COUNT(9, "UnknownDsts", CLNP_UNKNOWN_DESTINATION, "an unknown destination")                    \
    COUNT(10, "SRUnspecs", CLNP_SOURCE_ROUTE_ERROR, "some fault of a source route")                \
    COUNT(11, "SRSyntaxes", CLNP_SOURCE_ROUTE_SYNTAX, "a malformed source route")                  \
    COUNT(12, "SRUnkAddrs", CLNP_SOURCE_ROUTE_UNKNOWN, "an unknown title in a source route")       \
    COUNT(13, "SRBadPaths", CLNP_PATH_NOT_ACCEPTABLE, "a source route that cannot be followed")    \
    COUNT(14, "Hops", CLNP_EXPIRED_IN_TRANSIT, "a lifetime that ran out on the way")               \
    COUNT(15, "HopReassms", CLNP_EXPIRED_IN_REASSEMBLY, "a lifetime that ran out in reassembly")   \
    COUNT(16, "UnsOptions", CLNP_UNSUPPORTED_OPTION, "an unsupported option or type")              \
    COUNT(17, "UnsVersions", CLNP_UNSUPPORTED_VERSION, "an unsupported version")                   \
    COUNT(18, "UnsSecurities", CLNP_UNSUPPORTED_SECURITY, "an unsupported security option")        \
    COUNT(19, "UnsSRs", CLNP_UNSUPPORTED_SOURCE_ROUTE, "unsupported source routing")               \
    COUNT(20, "UnsRRs", CLNP_UNSUPPORTED_RECORD_ROUTE, "unsupported route recording")              \
    COUNT(21, "Interferences", CLNP_REASSEMBLY_INTERFERENCE, "interference in reassembly")

#define RECEIVED(place, name, reason, text)                                                        \
    COUNTER(3 + (place), "clnpInErr" name, counters.in_reasons[reason],                            \
            "Error reports received for " text "."),
#define SENT(place, name, reason, text)                                                            \
    COUNTER(25 + (place), "clnpOutErr" name, counters.out_reasons[reason],                         \
            "Error reports sent for " text "."),

static struct tree_node *error_objects[] = {
    COUNTER(1, "clnpInErrors", counters.in_errors, "Error reports that arrived for this system."),
    COUNTER(2, "clnpOutErrors", counters.out_errors, "Error reports that this system sent."),
    REASONS(RECEIVED) REASONS(SENT) NULL,
};

static struct tree_node *esis_objects[] = {
    COUNTER(1, "esisESHins", counters.esh_ins, "End system hellos received."),
    COUNTER(2, "esisESHouts", counters.esh_outs, "End system hellos sent."),
    COUNTER(3, "esisISHins", counters.ish_ins, "Router hellos received."),
    COUNTER(4, "esisISHouts", counters.ish_outs, "Router hellos sent."),
    COUNTER(5, "esisRDUins", counters.redirect_ins, "Redirects received."),
    COUNTER(6, "esisRDUouts", counters.redirect_outs, "Redirects sent."),
    NULL,
};

/* RFC 1238 also numbers a group for echo, 3, which has no objects. */
static struct tree_node *groups[] = {
    TREE_NODE(1, "clnp", TREE_DICT, .children = clnp_objects, .writer = &settings_writer,
              .description = "The settings, counters and tables of CLNP."),
    TREE_NODE(2, "error", TREE_DICT, .children = error_objects,
              .description = "Error reports, counted by their reason."),
    TREE_NODE(4, "es-is", TREE_DICT, .children = esis_objects,
              .description = "The hellos and redirects of ES-IS."),
    NULL,
};

struct tree_node clns_node = {
    .number = 2,
    .name = "clns",
    .type = TREE_DICT,
    .children = groups,
    .description = "The OSI network layer, as RFC 1238 numbers it.",
};
