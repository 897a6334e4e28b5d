#include "osi/config.h"

#include <stdlib.h>
#include <strings.h>

#include "base/clock.h"
#include "base/quantity.h"
#include "base/text.h"
#include "osi/routes.h"
#include "osi/title.h"

#define METRIC_DEFAULT 1
#define ROUTE_USAGE "PREFIX|default via NSAP interface NAME [metric N] [mac ADDRESS]"

enum route_word {
    WORD_VIA,
    WORD_INTERFACE,
    WORD_METRIC,
    WORD_MAC,
    WORD_COUNT
};

static const char *const route_words[WORD_COUNT] = {"via", "interface", "metric", "mac"};

bool osi_config_names(const struct osi_config *config, const char *interface)
{
    for (size_t i = 0; i < config->interface_count; i++)
        if (strcmp(config->interfaces[i], interface) == 0)
            return true;
    return strcmp(interface, LOOPBACK_NAME) == 0;
}

static bool parse_interface(struct osi_config *config, const char *name, char out[IF_NAMESIZE],
                            struct error *error)
{
    if (!*name || strlen(name) >= IF_NAMESIZE || strpbrk(name, "/: "))
        return error_set(error,
                         "\"%s\" cannot name an interface: a name has 1 to %d characters, and no "
                         "slash, colon or space",
                         name, IF_NAMESIZE - 1);
    text_copy(out, IF_NAMESIZE, name);
    if (osi_config_names(config, name))
        return true;
    if (config->interface_count == OSI_INTERFACES_MAX)
        return error_set(error, "CLNP runs on at most %d interfaces", OSI_INTERFACES_MAX);
    text_copy(config->interfaces[config->interface_count++], IF_NAMESIZE, name);
    return true;
}

static bool parse_system(const char *text, struct nsap *out, struct error *error)
{
    return nsap_parse(text, out, error) &&
           (out->length > 1 ||
            error_set(error,
                      "\"%s\" is too short: an address ends in a selector, as in "
                      "49.0001.0000.0000.0001.00",
                      text));
}

static bool parse_address(void *part, const struct directive_arguments *arguments,
                          struct error *error)
{
    struct osi_config *config = part;
    char *const *words = arguments->words;
    if (config->address_count == OSI_ADDRESSES_MAX)
        return error_set(error, "a system has at most %d addresses", OSI_ADDRESSES_MAX);
    struct nsap *address = &config->addresses[config->address_count].address;
    if (!parse_system(words[0], address, error))
        return false;
    if (strcasecmp(words[1], "interface") != 0)
        return error_set(error, "expected \"interface\" in place of \"%s\"", words[1]);
    if (!parse_interface(config, words[2], config->addresses[config->address_count].interface,
                         error))
        return false;
    for (size_t i = 0; i < config->address_count; i++)
        if (nsap_equal(&config->addresses[i].address, address) &&
            strcmp(config->addresses[i].interface, words[2]) == 0)
            return error_set(error, "%s is already on interface %s", words[0], words[2]);
    config->address_count++;
    return true;
}

static bool refuse_word(const char *word, struct error *error)
{
    struct suggestion suggestion = {.word = word};
    for (size_t i = 0; i < WORD_COUNT; i++)
        suggestion_offer(&suggestion, route_words[i]);
    return error_set(error, "unknown word \"%s\"%s", word,
                     suggestion.best ? suggestion_text(&suggestion)
                                     : "; expected osi route " ROUTE_USAGE);
}

/* Sorts the pairs of keyword and value that follow the prefix. */
static bool split_route(char *const *words, const char *values[WORD_COUNT], struct error *error)
{
    for (; *words; words += 2) {
        size_t which = 0;
        while (which < WORD_COUNT && strcasecmp(words[0], route_words[which]) != 0)
            which++;
        if (which == WORD_COUNT)
            return refuse_word(words[0], error);
        if (!words[1] || values[which])
            return error_set(error, "\"%s\" %s", route_words[which],
                             words[1] ? "is given twice" : "needs a value");
        values[which] = words[1];
    }
    return true;
}

/* A neighbour has one MAC address, however many routes name it. */
static bool note_mac(struct osi_config *config, const struct osi_route *route, unsigned line,
                     struct error *error)
{
    struct nsap title = title_of(&route->next_hop);
    char key[NSAP_TEXT_SIZE + IF_NAMESIZE];
    char text[NSAP_TEXT_SIZE];
    char mac[MAC_TEXT_SIZE];
    snprintf(key, sizeof key, "%s %s", nsap_format(&title, text), route->interface);
    mac_format(&route->mac, mac);
    if (!config->macs)
        config->macs = json_object();
    const char *earlier;
    int earlier_line;
    if (json_unpack(json_object_get(config->macs, key), "[si]", &earlier, &earlier_line) != 0)
        json_object_set_new_nocheck(config->macs, key, json_pack("[si]", mac, (int)line));
    else if (strcmp(earlier, mac) != 0)
        return error_set(error, "line %d gives %s the MAC address %s", earlier_line, text, earlier);
    return true;
}

static bool parse_next_hop(const char *const values[WORD_COUNT], struct osi_route *route,
                           struct error *error)
{
    const char *via = values[WORD_VIA];
    if (strpbrk(via, ":-") && !values[WORD_MAC])
        return mac_parse(via, &route->mac, error);
    return parse_system(via, &route->next_hop, error) &&
           (!values[WORD_MAC] || mac_parse(values[WORD_MAC], &route->mac, error));
}

static void note_path(struct osi_config *config, const struct directive_arguments *arguments)
{
    if (!config->path)
        config->path = alloc_text(arguments->line->path);
}

static bool parse_route(void *part, const struct directive_arguments *arguments,
                        struct error *error)
{
    struct osi_config *config = part;
    struct osi_route route = {.prefix = OSI_DEFAULT_PREFIX};
    const char *prefix = arguments->words[0];
    const char *values[WORD_COUNT] = {NULL};
    int64_t metric = METRIC_DEFAULT;
    if ((strcasecmp(prefix, "default") != 0 && !nsap_parse(prefix, &route.prefix, error)) ||
        !split_route(arguments->words + 1, values, error))
        return false;
    if (!values[WORD_VIA] || !values[WORD_INTERFACE])
        return error_set(error, "\"%s\" is missing; expected osi route " ROUTE_USAGE,
                         route_words[values[WORD_VIA] ? WORD_INTERFACE : WORD_VIA]);
    if (values[WORD_METRIC] && !quantity_integer(values[WORD_METRIC], 0, INT32_MAX, &metric, error))
        return error_prefix(error, "metric");
    if (!parse_next_hop(values, &route, error) ||
        !parse_interface(config, values[WORD_INTERFACE], route.interface, error) ||
        (values[WORD_MAC] && !note_mac(config, &route, arguments->line->number, error)))
        return false;
    route.metric = (int32_t)metric;
    note_path(config, arguments);
    config->routes = alloc_append(config->routes, config->route_count, sizeof route);
    config->routes[config->route_count++] = route;
    return true;
}

static bool parse_forwarding(void *config, const struct directive_arguments *arguments,
                             struct error *error)
{
    return quantity_switch(arguments->words[0], &((struct osi_config *)config)->forwarding, error);
}

static bool parse_seconds(const struct directive_arguments *arguments, int64_t max, uint16_t *out,
                          struct error *error)
{
    int64_t seconds;
    if (!quantity_duration(arguments->words[0], SECOND, SECOND, 1, max, &seconds, error))
        return false;
    *out = (uint16_t)seconds;
    return true;
}

static bool parse_hello_interval(void *part, const struct directive_arguments *arguments,
                                 struct error *error)
{
    struct osi_config *config = part;
    return parse_seconds(arguments, ESIS_INTERVAL_MAX, &config->timers.hello_interval, error);
}

static bool parse_holding_time(void *part, const struct directive_arguments *arguments,
                               struct error *error)
{
    struct osi_config *config = part;
    note_path(config, arguments);
    config->holding_time_line = arguments->line->number;
    return parse_seconds(arguments, UINT16_MAX, &config->timers.holding_time, error);
}

static bool parse_suggested_interval(void *part, const struct directive_arguments *arguments,
                                     struct error *error)
{
    struct osi_config *config = part;
    return parse_seconds(arguments, ESIS_INTERVAL_MAX, &config->timers.suggested_interval, error);
}

static bool parse_redirect_time(void *part, const struct directive_arguments *arguments,
                                struct error *error)
{
    struct osi_config *config = part;
    return parse_seconds(arguments, UINT16_MAX, &config->timers.redirect_time, error);
}

const struct directive osi_directives[] = {
    {"osi address", "NSAP interface NAME", 3, 3, parse_address, DIRECTIVE_REPEATS},
    {"osi route", ROUTE_USAGE, 5, 9, parse_route, DIRECTIVE_REPEATS},
    {"osi forwarding", "on|off", 1, 1, parse_forwarding, 0},
    {"osi hello-interval", "TIME", 1, 1, parse_hello_interval, 0},
    {"osi holding-time", "TIME", 1, 1, parse_holding_time, 0},
    {"osi suggested-interval", "TIME", 1, 1, parse_suggested_interval, 0},
    {"osi redirect-time", "TIME", 1, 1, parse_redirect_time, 0},
    {0},
};

/* One stable pass of a radix sort, by the octet at an offset within each route. */
static void sort_by_octet(struct osi_route **routes, struct osi_route **spare, size_t count,
                          size_t offset)
{
    size_t starts[UINT8_MAX + 2] = {0};
    struct osi_route *from = *routes;
    for (size_t i = 0; i < count; i++)
        starts[((const uint8_t *)&from[i])[offset] + 1]++;
    for (size_t octet = 1; octet <= UINT8_MAX; octet++)
        starts[octet] += starts[octet - 1];
    for (size_t i = 0; i < count; i++)
        (*spare)[starts[((const uint8_t *)&from[i])[offset]]++] = from[i];
    *routes = *spare;
    *spare = from;
}

/* Routes load much faster in the table's order. A radix sort takes linear time, and keeps the
 * routes to one prefix in the order of their lines. */
static void sort_routes(struct osi_config *config)
{
    uint8_t differs[sizeof(struct nsap)] = {0};
    for (size_t i = 1; i < config->route_count; i++)
        for (size_t at = 0; at < sizeof differs; at++)
            differs[at] |= ((const uint8_t *)&config->routes[i].prefix)[at] ^
                           ((const uint8_t *)&config->routes[0].prefix)[at];
    struct osi_route *spare = alloc_zero(config->route_count + 1, sizeof *spare);
    for (size_t at = sizeof differs; at-- > 0;)
        if (differs[at])
            sort_by_octet(&config->routes, &spare, config->route_count,
                          offsetof(struct osi_route, prefix) + at);
    free(spare);
}

static bool complete_timers(struct osi_config *config, struct error *error)
{
    struct esis_timers *timers = &config->timers;
    if (!timers->hello_interval)
        timers->hello_interval = ESIS_TIMERS_DEFAULT.hello_interval;
    if (!timers->holding_time)
        timers->holding_time = ESIS_HELLOS_HELD * timers->hello_interval;
    if (!timers->redirect_time)
        timers->redirect_time = ESIS_TIMERS_DEFAULT.redirect_time;
    return timers->holding_time > timers->hello_interval ||
           error_set(error,
                     "%s:%u: osi holding-time: neighbours would forget this system between its "
                     "hellos; give more than the \"osi hello-interval\" of %u s",
                     config->path, config->holding_time_line, timers->hello_interval);
}

bool osi_config_check(void *part, struct error *error)
{
    struct osi_config *config = part;
    sort_routes(config);
    for (size_t i = ROUTES_PER_PREFIX_MAX; i < config->route_count; i++) {
        const struct nsap *prefix = &config->routes[i].prefix;
        char text[NSAP_TEXT_SIZE];
        if (nsap_equal(prefix, &config->routes[i - ROUTES_PER_PREFIX_MAX].prefix))
            return error_set(error, "%s: osi route: %s has more than %d routes", config->path,
                             nsap_format(prefix, text), ROUTES_PER_PREFIX_MAX);
    }
    return complete_timers(config, error);
}

void osi_config_release(void *part)
{
    struct osi_config *config = part;
    free(config->routes);
    free(config->path);
    json_decref(config->macs);
    config->routes = NULL;
    config->route_count = 0;
    config->path = NULL;
    config->macs = NULL;
}
