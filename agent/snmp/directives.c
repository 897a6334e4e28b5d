#include "agent/snmp/directives.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"

#define SNMP_PORT 161
#define RELAYS_MAX 256

static bool check_one_way(const struct snmp_config *config, struct error *error)
{
    return !config->agentx[0] || !snmp_config_is_embedded(config) ||
           error_set(error, "\"snmp agentx\" cannot go with \"snmp listen\" or \"snmp config\"; "
                            "a subagent gets its addresses, access and trap sinks from snmpd.conf");
}

static bool parse_agentx(void *part, const struct directive_arguments *arguments,
                         struct error *error)
{
    struct snmp_config *config = part;
    const char *path = arguments->words[0];
    if (!*path || strlen(path) >= sizeof config->agentx || strncmp(path, "tcp:", 4) == 0)
        return error_set(error, "expected the path of a Unix socket, of at most %zu octets",
                         sizeof config->agentx - 1);
    text_copy(config->agentx, sizeof config->agentx, path + (strncmp(path, "unix:", 5) ? 0 : 5));
    return check_one_way(config, error);
}

static bool parse_listen(void *part, const struct directive_arguments *arguments,
                         struct error *error)
{
    struct snmp_config *config = part;
    return address_list_add(&config->listen, arguments->words[0], SNMP_PORT, error) &&
           check_one_way(config, error);
}

static bool parse_line(void *part, const struct directive_arguments *arguments, struct error *error)
{
    struct snmp_config *config = part;
    return lines_add(&config->lines, arguments, error) && check_one_way(config, error);
}

static bool parse_osi_master(void *part, const struct directive_arguments *arguments,
                             struct error *error)
{
    struct snmp_config *config = part;
    if (!address_parse(arguments->words[0], SNMP_PORT, &config->osi_master, error))
        return false;
    if (config->osi_master.any.sa_family != AF_INET || !address_is_loopback(&config->osi_master))
        return error_set(error, "expected this host's snmpd on IPv4 loopback, such as 127.0.0.1");
    config->osi_master_origin = lines_origin(arguments->line);
    return true;
}

static bool parse_osi_relay(void *part, const struct directive_arguments *arguments,
                            struct error *error)
{
    struct snmp_config *config = part;
    struct osi_relay_config relay;
    if (!address_parse(arguments->words[0], SNMP_PORT, &relay.listen, error) ||
        !nsap_parse(arguments->words[1], &relay.agent, error))
        return false;
    for (size_t i = 0; i < config->relay_count; i++)
        if (address_equal(&config->relays[i].listen, &relay.listen))
            return error_set(error, "%s has a relay already; give each agent its own port",
                             arguments->words[0]);
    if (config->relay_count == RELAYS_MAX)
        return error_set(error, "given more than %d times", RELAYS_MAX);
    config->relays = alloc_append(config->relays, config->relay_count, sizeof relay);
    config->relays[config->relay_count++] = relay;
    return true;
}

static bool parse_view(void *part, const struct directive_arguments *arguments, struct error *error)
{
    struct snmp_config *config = part;
    const char *name = arguments->words[0];
    if (strcmp(name, "disman") == 0)
        config->views |= SNMP_VIEW_DISMAN;
    else if (strcmp(name, "rttmon") == 0)
        config->views |= SNMP_VIEW_RTTMON;
    else
        return error_set(error, "expected disman or rttmon, not \"%s\"", name);
    if (!config->view_origin)
        config->view_origin = lines_origin(arguments->line);
    return true;
}

const struct directive snmp_directives[] = {
    {"snmp agentx", "PATH", 1, 1, parse_agentx, DIRECTIVE_RESTART},
    {"snmp listen", "ADDR[:PORT]", 1, 1, parse_listen, DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {"snmp config", "LINE", 1, TEXTFILE_WORDS_MAX, parse_line,
     DIRECTIVE_REPEATS | DIRECTIVE_SECRET},
    {"snmp view", "disman|rttmon", 1, 1, parse_view, DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {"snmp osi master", "ADDR[:PORT]", 1, 1, parse_osi_master, DIRECTIVE_RESTART},
    {"snmp osi relay", "ADDR[:PORT] NSAP", 2, 2, parse_osi_relay,
     DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {0},
};

bool snmp_config_check(void *part, struct error *error)
{
    const struct snmp_config *config = part;
    if (config->view_origin && !config->agentx[0] && !snmp_config_is_embedded(config))
        return error_set(error,
                         "%s: snmp view: SNMP is off; add \"snmp agentx\" or \"snmp listen\"",
                         config->view_origin);
    return !config->osi_master_origin || config->agentx[0] ||
           error_set(error,
                     "%s: snmp osi master: this needs \"snmp agentx\"; the embedded agent "
                     "answers over OSI by itself",
                     config->osi_master_origin);
}

void snmp_config_release(void *part)
{
    struct snmp_config *config = part;
    free(config->listen.items);
    lines_clear(&config->lines);
    free(config->osi_master_origin);
    free(config->relays);
    free(config->view_origin);
}
