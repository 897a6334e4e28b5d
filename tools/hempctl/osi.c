/* hempctl show osi: the tables that RFC 1574 asks every OSI system to show. */
#include <string.h>
#include <strings.h>

#include "osi/probe/hosts.h"
#include "tools/hempctl/listing.h"

/* Section 3.3. ES-IS and a manager's "other" share a protocol, and differ in clnpRouteInfo. */
static const struct {
    const char *word, *if_empty;
    const char *matches[LISTING_MATCHES_MAX];
} sources[] = {
    {"a", "There are no routes.", {NULL}},
    {"esis", "There are no ES-IS routes.", {"clnpRouteProto(other) clnpRouteInfo(1.3.6.1.3.1.4)"}},
    {"isis", "There are no IS-IS routes.", {"clnpRouteProto(is-is)"}},
    {"idrp", "There are no IDRP routes.", {"clnpRouteProto(idrp)"}},
    {"static", "There are no static routes.", {"clnpRouteProto(local)", "clnpRouteProto(netmgmt)"}},
    {"other",
     "There are no routes from other sources.",
     {"clnpRouteProto(other) clnpRouteInfo(0.0)"}},
};

static bool read_nsap(const struct hemp_item *leaf, struct nsap *nsap)
{
    size_t length;
    const uint8_t *octets = hemp_item_octets(leaf, NULL, &length);
    return nsap_set(nsap, octets, length);
}

static bool add_name(enum hemp_step step UNUSED, const struct hemp_item *item, void *hosts)
{
    struct nsap address;
    const char *name = hemp_item_kind(item) == HEMP_ROW ? hemp_item_text(item, "name") : NULL;
    if (name && strlen(name) < OSI_NAME_SIZE &&
        read_nsap(hemp_item_find(item, "address"), &address))
        osi_hosts_add(hosts, &address, name);
    return tree_rows_count(osi_hosts_rows(hosts)) <= OSI_HOSTS_MAX;
}

/* The names are those of the agent's hosts file. */
static bool list_with_names(struct task *task, struct listing listing)
{
    struct osi_hosts *hosts = listing.context = osi_hosts_create();
    bool done = (call_option(task->call, "numeric") ||
                 task_stream(task, add_name, hosts, "osi{names} GET")) &&
                listing_print(task, &listing);
    osi_hosts_destroy(hosts);
    return done;
}

static const char *format_name(struct listing_cell *cell)
{
    struct nsap address;
    return read_nsap(cell->leaf, &address) ? osi_hosts_name(cell->context, &address) : NULL;
}

static const char *format_destination(struct listing_cell *cell)
{
    const char *text = hemp_item_text(cell->leaf, NULL);
    return text && strcmp(text, "00") == 0 ? "default" : text;
}

/* The MIB has -1 for none. */
static const char *format_if_any(struct listing_cell *cell)
{
    int64_t number;
    return hemp_item_number(cell->leaf, NULL, &number) && number >= 0 ? listing_quantity(cell)
                                                                      : NULL;
}

static const char *format_source(struct listing_cell *cell)
{
    static const char *const words[][2] = {
        {"local", "static"}, {"netmgmt", "static (manager)"}, {"is-is", "isis"}};
    const char *protocol = hemp_item_text(cell->leaf, NULL);
    for (size_t i = 0; protocol && i < COUNT_OF(words); i++)
        if (strcmp(protocol, words[i][0]) == 0)
            return words[i][1];
    const char *info = hemp_item_text(cell->row, "clnpRouteInfo");
    return info && strcmp(info, "1.3.6.1.3.1.4") == 0 ? "esis" : protocol;
}

static bool run_routes(struct task *task)
{
    static const struct listing_column columns[] = {
        {"DESTINATION", "clnpRouteDest", 0, format_destination, NULL},
        {"NAME", "clnpRouteDest", TABLE_OPTIONAL, format_name, "name"},
        {"NEXT HOP", "clnpRouteNextHop", 0, NULL, NULL},
        {"VIA", "clnpRouteNextHop", TABLE_OPTIONAL, format_name, "nextHopName"},
        {"IFINDEX", "clnpRouteIfIndex", TABLE_RIGHT, NULL, NULL},
        {"METRIC", "clnpRouteMetric1", TABLE_RIGHT, format_if_any, NULL},
        {"AGE", "clnpRouteAge", TABLE_RIGHT, format_if_any, NULL},
        {"TYPE", "clnpRouteType", 0, NULL, NULL},
        {"SOURCE", "clnpRouteProto clnpRouteInfo", 0, format_source, NULL},
        {0},
    };
    const char *word = task->call->word_count ? task->call->words[0] : sources[0].word;
    for (size_t i = 0; i < COUNT_OF(sources); i++) {
        struct listing listing = {"clns.clnp.clnpRoutingTable", columns, sources[i].if_empty,
                                  .matches = {sources[i].matches[0], sources[i].matches[1]}};
        if (strcasecmp(word, sources[i].word) == 0)
            return list_with_names(task, listing);
    }
    return task_fail(task, HEMP_INVALID,
                     "\"%s\" is no source of routes; choose from a (all), esis, isis, idrp, static "
                     "and other",
                     word);
}

static bool run_addresses(struct task *task)
{
    static const struct listing_column columns[] = {
        {"ADDRESS", "clnpAdEntAddr", 0, NULL, NULL},
        {"NAME", "clnpAdEntAddr", TABLE_OPTIONAL, format_name, "name"},
        {"IFINDEX", "clnpAdEntIfIndex", TABLE_RIGHT, NULL, NULL},
        {"LARGEST PDU", "clnpAdEntReasmMaxSize", TABLE_RIGHT, NULL, NULL},
        {0},
    };
    return list_with_names(task, (struct listing){"clns.clnp.clnpAddrTable", columns,
                                                  .if_empty = "The agent has no \"osi address\"."});
}

static bool run_neighbors(struct task *task)
{
    static const struct listing_column columns[] = {
        {"ADDRESS", "clnpNetToMediaNetAddress", 0, NULL, NULL},
        {"NAME", "clnpNetToMediaNetAddress", TABLE_OPTIONAL, format_name, "name"},
        {"MAC ADDRESS", "clnpNetToMediaPhysAddress", 0, NULL, NULL},
        {"IFINDEX", "clnpNetToMediaIfIndex", TABLE_RIGHT, NULL, NULL},
        {"AGE", "clnpNetToMediaAge", TABLE_RIGHT, format_if_any, NULL},
        {"EXPIRES IN", "clnpNetToMediaHoldTime", TABLE_RIGHT, format_if_any, NULL},
        {"TYPE", "clnpNetToMediaType", 0, NULL, NULL},
        {0},
    };
    return list_with_names(task, (struct listing){"clns.clnp.clnpNetToMediaTable", columns,
                                                  .if_empty = "There are no neighbors."});
}

static const struct command_option *osi_options(void)
{
    static const struct command_option options[] = {
        {"numeric", NULL, "Do not fetch the names in the agent's hosts file.", 'n'},
        {0},
    };
    return options;
}

const struct command osi_commands[] = {
    {"show osi routes", "[SOURCE]", 0, 1, run_routes,
     "List the best CLNP route to each destination",
     "SOURCE is one of:\n"
     "  a       all; the default\n"
     "  esis    from ES-IS hellos and redirects\n"
     "  isis    from IS-IS, through FRR\n"
     "  idrp    marked as IDRP by a manager\n"
     "  static  from the configuration file, then from managers\n"
     "  other   marked as other by a manager\n",
     osi_options, 0},
    {"show osi addresses", "", 0, 0, run_addresses, "List the agent's own NSAPs", NULL, osi_options,
     0},
    {"show osi neighbors", "", 0, 0, run_neighbors, "List the systems on its links", NULL,
     osi_options, 0},
    {0},
};
