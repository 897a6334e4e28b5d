/* hempctl show osi: the tables that RFC 1574 asks every OSI system to show. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "tools/hempctl/listing.h"
#include "tools/hempctl/osi_lookup.h"

#define INTERFACES_MAX 1024 /* the rest are shown by index */
#define TEXT_SIZE 96
#define MATCH_SIZE 192

/* What the CLNS tables have only numbers for. */
struct names {
    struct osi_hosts *hosts;
    size_t interface_count; /* 0 for an agent that has no osi.interfaces */
    size_t absent_count;    /* these share the index 0 */
    struct interface {
        int64_t index;
        char name[TEXT_SIZE], master[TEXT_SIZE];
    } interfaces[INTERFACES_MAX];
};

/* Section 3.3. ES-IS and a manager's "other" share a protocol, and differ in clnpRouteInfo. */
static const struct source {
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

static void add_interface(struct names *names, const struct hemp_item *row, const char *name)
{
    if (names->interface_count == INTERFACES_MAX)
        return;
    struct interface *interface = &names->interfaces[names->interface_count++];
    const char *master = hemp_item_text(row, "master");
    hemp_item_number(row, "ifIndex", &interface->index);
    text_copy(interface->name, sizeof interface->name, name);
    text_copy(interface->master, sizeof interface->master, master ? master : "");
    names->absent_count += interface->index == 0;
}

static bool add_name(enum hemp_step step UNUSED, const struct hemp_item *item, void *context)
{
    struct names *names = context;
    struct nsap address;
    const char *name = hemp_item_kind(item) == HEMP_ROW ? hemp_item_text(item, "name") : NULL;
    if (name && strcmp(hemp_item_name(item), "interface") == 0)
        add_interface(names, item, name);
    else if (name && strlen(name) < OSI_NAME_SIZE && osi_item_nsap(item, "address", &address))
        osi_hosts_add(names->hosts, &address, name);
    return tree_rows_count(osi_hosts_rows(names->hosts)) <= OSI_HOSTS_MAX;
}

static bool show_with_names(struct task *task, bool (*show)(struct task *, struct names *))
{
    struct names *names = alloc_zero(1, sizeof *names);
    names->hosts = osi_hosts_create();
    bool done = task_stream(task, add_name, names, "osi{%s interfaces} GET",
                            call_option(task->call, "numeric") ? "" : "names") &&
                show(task, names);
    osi_hosts_destroy(names->hosts);
    free(names);
    return done;
}

static const char *format_name(struct listing_cell *cell)
{
    const struct names *names = cell->context;
    struct nsap address;
    return osi_item_nsap(cell->leaf, NULL, &address) ? osi_hosts_name(names->hosts, &address)
                                                     : NULL;
}

static const struct interface *interface_of(const struct listing_cell *cell)
{
    const struct names *names = cell->context;
    int64_t index;
    if (!hemp_item_number(cell->leaf, NULL, &index) || (index == 0 && names->absent_count > 1))
        return NULL;
    for (size_t i = 0; i < names->interface_count; i++)
        if (names->interfaces[i].index == index)
            return &names->interfaces[i];
    return NULL;
}

static const char *format_interface(struct listing_cell *cell)
{
    const struct interface *interface = interface_of(cell);
    return interface ? interface->name : hemp_item_text(cell->leaf, NULL);
}

static const char *format_deafness(struct listing_cell *cell)
{
    const struct interface *interface = interface_of(cell);
    if (!interface || !interface->master[0])
        return NULL;
    snprintf(cell->text, sizeof cell->text, "deaf: it is a port of %s", interface->master);
    return cell->text;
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

static const char *translate(const char *label, const char *const words[][2], size_t count)
{
    for (size_t i = 0; label && i < count; i++)
        if (strcmp(label, words[i][0]) == 0)
            return words[i][1];
    return NULL;
}

static const char *format_source(struct listing_cell *cell)
{
    static const char *const words[][2] = {
        {"local", "static"}, {"netmgmt", "static (manager)"}, {"is-is", "isis"}};
    const char *protocol = hemp_item_text(cell->leaf, NULL);
    const char *word = translate(protocol, words, COUNT_OF(words));
    if (word)
        return word;
    const char *info = hemp_item_text(cell->row, "clnpRouteInfo");
    return info && strcmp(info, "1.3.6.1.3.1.4") == 0 ? "esis" : protocol;
}

static const char *format_state(struct listing_cell *cell)
{
    static const char *const words[][2] = {
        {"inUse", "in use"}, {"unheard", "next hop unheard"}, {"down", "interface down"}};
    const char *state = hemp_item_text(cell->leaf, NULL);
    const char *word = translate(state, words, COUNT_OF(words));
    return word ? word : state;
}

/* The columns of both tables of routes, around that of the interface. */
/* clang-format off */
#define ROUTE_COLUMNS(...)                                                                         \
    {"DESTINATION", "clnpRouteDest", 0, format_destination, NULL},                                 \
    {"NAME", "clnpRouteDest", TABLE_OPTIONAL, format_name, "name"},                                \
    {"NEXT HOP", "clnpRouteNextHop", 0, NULL, NULL},                                               \
    {"VIA", "clnpRouteNextHop", TABLE_OPTIONAL, format_name, "nextHopName"},                       \
    {"INTERFACE", __VA_ARGS__},                                                                    \
    {"METRIC", "clnpRouteMetric1", TABLE_RIGHT, format_if_any, NULL},                              \
    {"AGE", "clnpRouteAge", TABLE_RIGHT, format_if_any, NULL},                                     \
    {"TYPE", "clnpRouteType", 0, NULL, NULL},                                                      \
    {"SOURCE", "clnpRouteProto clnpRouteInfo", 0, format_source, NULL}
/* clang-format on */

static const struct source *source_of(const struct call *call)
{
    for (size_t i = 0; i < COUNT_OF(sources); i++)
        if (call->word_count == 0 || strcasecmp(call->words[0], sources[i].word) == 0)
            return &sources[i];
    return NULL;
}

/* Lists the source's rows of osi.routes that also have the leaves of `more`. */
static bool list_of_all_routes(struct task *task, struct names *names, const char *more,
                               const char *if_empty)
{
    static const struct listing_column columns[] = {
        ROUTE_COLUMNS("interface", 0, NULL, NULL),
        {"MAC ADDRESS", "mac", TABLE_OPTIONAL | TABLE_SPARE, NULL, NULL},
        {"STATE", "state", 0, format_state, NULL},
        {0},
    };
    const struct source *source = source_of(task->call);
    struct listing listing = {"osi.routes", columns, if_empty, .context = names};
    char matches[LISTING_MATCHES_MAX][MATCH_SIZE];
    listing.matches[0] = *more ? more : NULL;
    for (size_t i = 0; i < LISTING_MATCHES_MAX && source->matches[i]; i++) {
        snprintf(matches[i], sizeof matches[i], "%s %s", source->matches[i], more);
        listing.matches[i] = matches[i];
    }
    return listing_print(task, &listing);
}

static bool show_way(struct task *task, struct names *names, const char *to, bool all)
{
    struct osi_way way;
    char text[NSAP_TEXT_SIZE];
    if (!osi_find_way(task, names->hosts, to, &way))
        return false;
    if (way.remark && task->call->json) {
        emit_array(&task->json, NULL);
        emit_end(&task->json);
    } else if (way.remark) {
        fprintf(task->out, "%s %s.\n", nsap_format(&way.address, text), way.remark);
    }
    if (way.remark)
        return true;
    char more[TEXT_SIZE];
    size_t length = (size_t)sprintf(more, "clnpRouteDest(\"%s\")", nsap_format(&way.prefix, text));
    if (!all)
        snprintf(more + length, sizeof more - length, " rank(%" PRId64 ")", way.rank);
    return list_of_all_routes(task, names, more, "The route there is from another source.");
}

static bool show_routes(struct task *task, struct names *names)
{
    static const struct listing_column columns[] = {
        ROUTE_COLUMNS("clnpRouteIfIndex", 0, format_interface, "interface"),
        {0},
    };
    const struct source *source = source_of(task->call);
    const char *to = call_option(task->call, "to");
    bool all = call_option(task->call, "all");
    if ((to || all) && names->interface_count == 0)
        return task_fail(task, HEMP_REFUSED, "the agent is too old for --%s; upgrade it",
                         to ? "to" : "all");
    if (to)
        return show_way(task, names, to, all);
    if (all || names->absent_count > 1)
        return list_of_all_routes(task, names, all ? "" : "best(true)", source->if_empty);
    return listing_print(task,
                         &(struct listing){"clns.clnp.clnpRoutingTable", columns, source->if_empty,
                                           .context = names,
                                           .matches = {source->matches[0], source->matches[1]}});
}

static bool run_routes(struct task *task)
{
    if (!source_of(task->call))
        return task_fail(task, HEMP_INVALID,
                         "\"%s\" is no source of routes; choose from a (all), esis, isis, idrp, "
                         "static and other",
                         task->call->words[0]);
    return show_with_names(task, show_routes);
}

static bool show_addresses(struct task *task, struct names *names)
{
    static const struct listing_column columns[] = {
        {"ADDRESS", "clnpAdEntAddr", 0, NULL, NULL},
        {"NAME", "clnpAdEntAddr", TABLE_OPTIONAL, format_name, "name"},
        {"INTERFACE", "clnpAdEntIfIndex", 0, format_interface, "interface"},
        {"LARGEST PDU", "clnpAdEntReasmMaxSize", TABLE_RIGHT, NULL, NULL},
        {"NOTE", "clnpAdEntIfIndex", TABLE_OPTIONAL | TABLE_NOTE, format_deafness, "note"},
        {0},
    };
    return listing_print(task,
                         &(struct listing){"clns.clnp.clnpAddrTable", columns,
                                           "The agent has no \"osi address\".", .context = names});
}

static bool run_addresses(struct task *task)
{
    return show_with_names(task, show_addresses);
}

static bool show_neighbors(struct task *task, struct names *names)
{
    static const struct listing_column columns[] = {
        {"ADDRESS", "clnpNetToMediaNetAddress", 0, NULL, NULL},
        {"NAME", "clnpNetToMediaNetAddress", TABLE_OPTIONAL, format_name, "name"},
        {"MAC ADDRESS", "clnpNetToMediaPhysAddress", 0, NULL, NULL},
        {"INTERFACE", "clnpNetToMediaIfIndex", 0, format_interface, "interface"},
        {"AGE", "clnpNetToMediaAge", TABLE_RIGHT, format_if_any, NULL},
        {"EXPIRES IN", "clnpNetToMediaHoldTime", TABLE_RIGHT, format_if_any, NULL},
        {"TYPE", "clnpNetToMediaType", 0, NULL, NULL},
        {0},
    };
    return listing_print(task, &(struct listing){"clns.clnp.clnpNetToMediaTable", columns,
                                                 "There are no neighbors.", .context = names});
}

static bool run_neighbors(struct task *task)
{
    return show_with_names(task, show_neighbors);
}

static const struct command_option options[] = {
    {"all", NULL, "List the routes that a better one hides too, and mark the one in use.", 0},
    {"to", "NAME|NSAP", "Show the route that a packet to that system takes.", 0},
    {"numeric", NULL, "Do not fetch the names in the agent's hosts file.", 'n'},
    {0},
};

static const struct command_option *route_options(void)
{
    return options;
}

static const struct command_option *osi_options(void)
{
    return &options[2];
}

const struct command osi_commands[] = {
    {"show osi routes", "[SOURCE]", 0, 1, run_routes,
     "List the CLNP route in use to each destination",
     "SOURCE is one of:\n"
     "  a       all; the default\n"
     "  esis    from ES-IS hellos and redirects\n"
     "  isis    from IS-IS, through FRR\n"
     "  idrp    marked as IDRP by a manager\n"
     "  static  from the configuration file, then from managers\n"
     "  other   marked as other by a manager\n",
     route_options, 0},
    {"show osi addresses", "", 0, 0, run_addresses, "List the agent's own NSAPs", NULL, osi_options,
     0},
    {"show osi neighbors", "", 0, 0, run_neighbors, "List the systems on its links", NULL,
     osi_options, 0},
    {0},
};
