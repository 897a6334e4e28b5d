#include "traf/twamp/server/directives.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/clock.h"
#include "base/quantity.h"
#include "traf/twamp/messages.h"

#define LISTENERS_MAX 64
#define DEFAULT_COUNT 16384 /* of connections, and of sessions */
#define COUNT_MAX 60000
#define DEFAULT_RATE 200000
#define DEFAULT_SESSION_RATE 20000
#define RATE_MAX 10000000
#define DEFAULT_IDLE_MS 900000 /* RFC 5357's SERVWAIT and REFWAIT */
#define IDLE_MIN_MS 1000
#define IDLE_MAX_MS 604800000

static struct twamp_config *own(void *config)
{
    return config;
}

static bool parse_listen(void *config, const struct directive_arguments *arguments,
                         struct error *error)
{
    struct address_list *list = &own(config)->listen;
    if (list->count == LISTENERS_MAX)
        return error_set(error, "there can be at most %d; 0.0.0.0 or [::] serves all addresses",
                         LISTENERS_MAX);
    return address_list_add(list, arguments->words[0], TWAMP_PORT, error) &&
           (!address_is_multicast(&list->items[list->count - 1]) ||
            error_set(error, "%s is a multicast group; give an address of this host",
                      arguments->words[0]));
}

static bool parse_allow(void *config, const struct directive_arguments *arguments,
                        struct error *error)
{
    return prefix_list_add(&own(config)->allowed, arguments->words[0], error);
}

static bool parse_ports(void *config, const struct directive_arguments *arguments,
                        struct error *error)
{
    const char *text = arguments->words[0];
    const char *dash = strchr(text, '-');
    char first[32];
    int64_t low;
    int64_t high;
    if (!dash)
        return error_set(error, "\"%s\" is not a range such as 18760-19960", text);
    snprintf(first, sizeof first, "%.*s", (int)(dash - text), text);
    if (!quantity_integer(first, IPPORT_RESERVED, UINT16_MAX, &low, error) ||
        !quantity_integer(dash + 1, low, UINT16_MAX, &high, error))
        return false;
    own(config)->ports = (struct port_range){(uint16_t)low, (uint16_t)high};
    return true;
}

static bool parse_modes(void *config, const struct directive_arguments *arguments,
                        struct error *error)
{
    own(config)->modes = 0;
    for (char *const *word = arguments->words; *word; word++) {
        uint32_t mode = TWAMP_ENCRYPTED;
        while (mode && strcasecmp(*word, twamp_mode_name(mode)) != 0)
            mode >>= 1;
        if (!mode)
            return error_set(error, "\"%s\" is not open, authenticated or encrypted", *word);
        own(config)->modes |= mode;
    }
    return true;
}

static bool parse_max_connections(void *config, const struct directive_arguments *arguments,
                                  struct error *error)
{
    return quantity_count(arguments->words[0], 1, COUNT_MAX, &own(config)->max_connections, error);
}

static bool parse_max_sessions(void *config, const struct directive_arguments *arguments,
                               struct error *error)
{
    return quantity_count(arguments->words[0], 1, COUNT_MAX, &own(config)->max_sessions, error);
}

static bool parse_max_rate(void *config, const struct directive_arguments *arguments,
                           struct error *error)
{
    return quantity_count(arguments->words[0], 0, RATE_MAX, &own(config)->max_rate, error);
}

static bool parse_max_session_rate(void *config, const struct directive_arguments *arguments,
                                   struct error *error)
{
    return quantity_count(arguments->words[0], 0, RATE_MAX, &own(config)->max_session_rate, error);
}

static bool parse_idle(void *config, const struct directive_arguments *arguments,
                       struct error *error)
{
    return quantity_duration(arguments->words[0], SECOND, MILLISECOND, IDLE_MIN_MS, IDLE_MAX_MS,
                             &own(config)->idle_ms, error);
}

const struct directive twamp_directives[] = {
    {"twamp listen", "ADDR[:PORT]", 1, 1, parse_listen, DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {"twamp allow", "PREFIX", 1, 1, parse_allow, DIRECTIVE_REPEATS},
    {"twamp ports", "LOW-HIGH", 1, 1, parse_ports, 0},
    {"twamp modes", "MODE...", 1, 3, parse_modes, 0},
    {"twamp max-connections", "N", 1, 1, parse_max_connections, 0},
    {"twamp max-sessions", "N", 1, 1, parse_max_sessions, 0},
    {"twamp max-rate", "N", 1, 1, parse_max_rate, 0},
    {"twamp max-session-rate", "N", 1, 1, parse_max_session_rate, 0},
    {"twamp idle", "TIME", 1, 1, parse_idle, 0},
    {0},
};

void twamp_config_defaults(void *config)
{
    *own(config) = (struct twamp_config){
        .modes = TWAMP_SECURITY_MODES,
        .max_connections = DEFAULT_COUNT,
        .max_sessions = DEFAULT_COUNT,
        .max_rate = DEFAULT_RATE,
        .max_session_rate = DEFAULT_SESSION_RATE,
        .idle_ms = DEFAULT_IDLE_MS,
    };
}

void twamp_config_release(void *config)
{
    free(own(config)->listen.items);
    free(own(config)->allowed.items);
}
