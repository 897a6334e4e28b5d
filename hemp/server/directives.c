#include "hemp/server/directives.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "hemp/codec/wire.h"
#include "hemp/server/control_socket.h"

static bool parse_control(void *part, const struct directive_arguments *arguments,
                          struct error *error)
{
    struct hemp_config *config = part;
    size_t length = strlen(arguments->words[0]);
    if (length == 0 || length > CONTROL_PATH_MAX)
        return error_set(error, "the path has %zu octets, and a socket's has 1 to %zu", length,
                         CONTROL_PATH_MAX);
    config->control = alloc_text(arguments->words[0]);
    return true;
}

static bool parse_listen(void *part, const struct directive_arguments *arguments,
                         struct error *error)
{
    struct hemp_config *config = part;
    return address_list_add(&config->listen, arguments->words[0], WIRE_PORT, error);
}

static bool parse_access(const char *word, bool *may_write, struct error *error)
{
    *may_write = strcasecmp(word, "write") == 0;
    return *may_write || strcasecmp(word, "read") == 0 ||
           error_set(error, "the word before the secret must be \"read\" or \"write\"");
}

static bool parse_password(void *part, const struct directive_arguments *arguments,
                           struct error *error)
{
    struct hemp_config *config = part;
    bool may_write;
    return parse_access(arguments->words[0], &may_write, error) &&
           credentials_add_password(&config->credentials, arguments->words[1], may_write, error);
}

static bool parse_key(void *part, const struct directive_arguments *arguments, struct error *error)
{
    struct hemp_config *config = part;
    char *const *words = arguments->words;
    bool may_write;
    return parse_access(words[1], &may_write, error) &&
           credentials_add_key(&config->credentials, words[0], words[2], may_write, error);
}

static bool parse_monitor(void *part, const struct directive_arguments *arguments,
                          struct error *error)
{
    struct hemp_config *config = part;
    struct monitor_list *list = &config->monitors;
    char *const *words = arguments->words;
    struct monitor monitor = {0};
    if (!address_parse(words[0], WIRE_PORT, &monitor.address, error))
        return false;
    if (words[1] && (strcasecmp(words[1], "key") != 0 || !words[2] || !*words[2] ||
                     strlen(words[2]) > SEAL_NAME_MAX))
        return error_set(error, "only \"key NAME\" may follow the address");
    if (words[1])
        text_copy(monitor.key_name, sizeof monitor.key_name, words[2]);
    for (size_t i = 0; i < list->count; i++)
        if (address_equal(&list->items[i].address, &monitor.address))
            return error_set(error, "%s is already given on line %u", words[0],
                             config->monitor_lines[i]);
    if (list->count == LIMIT_MONITORS)
        return error_set(error, "past the limit of %d monitors; use a multicast group",
                         LIMIT_MONITORS);
    if (!config->path)
        config->path = alloc_text(arguments->line->path);
    config->monitor_lines[list->count] = arguments->line->number;
    list->items[list->count++] = monitor;
    return true;
}

const struct directive hemp_directives[] = {
    {"control", "PATH", 1, 1, parse_control, DIRECTIVE_RESTART},
    {"hemp listen", "ADDR[:PORT]", 1, 1, parse_listen, DIRECTIVE_REPEATS | DIRECTIVE_RESTART},
    {"hemp password", "read|write WORD", 2, 2, parse_password,
     DIRECTIVE_REPEATS | DIRECTIVE_SECRET},
    {"hemp key", "NAME read|write HEX", 3, 3, parse_key, DIRECTIVE_REPEATS | DIRECTIVE_SECRET},
    {"event to", "ADDR[:PORT] [key NAME]", 1, 3, parse_monitor, DIRECTIVE_REPEATS},
    {0},
};

bool hemp_config_check(void *part, struct error *error)
{
    const struct hemp_config *config = part;
    for (size_t i = 0; i < config->monitors.count; i++) {
        const char *name = config->monitors.items[i].key_name;
        /* Do not print a name of 64 characters: it may be a secret typed in the wrong place. */
        if (*name && !credentials_key(&config->credentials, name))
            return error_set(error, "%s:%u: event to: no \"hemp key\" line is named \"%s\"",
                             config->path, config->monitor_lines[i],
                             strlen(name) < SEAL_NAME_MAX ? name : "...");
    }
    return true;
}

void hemp_config_release(void *part)
{
    struct hemp_config *config = part;
    free(config->control);
    free(config->listen.items);
    free(config->path);
}
