#include "hemp/server/directives.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/quantity.h"
#include "base/text.h"
#include "hemp/codec/wire.h"
#include "hemp/server/control_socket.h"

#define HEARTBEAT_MAX_S 86400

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

static bool add_event(const char *name, uint32_t *codes, struct error *error)
{
    struct suggestion suggestion = {.word = name};
    for (const struct tree_label *label = tree_event_labels; label->name; label++) {
        if (strcasecmp(label->name, name) == 0) {
            *codes |= UINT32_C(1) << label->number;
            return true;
        }
        suggestion_offer(&suggestion, label->name);
    }
    return error_set(error, "there is no event \"%s\"%s", name,
                     suggestion.best ? suggestion_text(&suggestion) : "; hempd.conf(5) lists them");
}

/* Takes the words of a list such as "pathDown,pathUp", which may have spaces beside its commas. */
static bool parse_events(char *const **words, uint32_t *codes, struct error *error)
{
    for (bool more = true; more && **words; ++*words) {
        const char *word = **words;
        for (size_t length; *word; word += length + (word[length] == ',')) {
            char name[64];
            length = strcspn(word, ",");
            snprintf(name, sizeof name, "%.*s", (int)length, word);
            if (length && !add_event(name, codes, error))
                return false;
        }
        more = (word > **words && word[-1] == ',') || ((*words)[1] && *(*words)[1] == ',');
    }
    return *codes || error_set(error, "\"only\" needs events, as in only pathDown,pathUp");
}

/* No error quotes a word other than an event's name, since it might be a misplaced secret. */
static bool parse_monitor_options(char *const *words, struct monitor *monitor, struct error *error)
{
    while (*words) {
        const char *option = *words++;
        if (strcasecmp(option, "only") == 0 && !monitor->only) {
            if (!parse_events(&words, &monitor->only, error))
                return false;
        } else if (strcasecmp(option, "heartbeat") == 0 && *words && !monitor->heartbeat) {
            if (!quantity_duration(*words++, SECOND, SECOND, 1, HEARTBEAT_MAX_S,
                                   &monitor->heartbeat, error))
                return error_prefix(error, "heartbeat");
            monitor->heartbeat *= SECOND;
        } else if (strcasecmp(option, "key") == 0 && *words && **words && !*monitor->key_name &&
                   strlen(*words) <= SEAL_NAME_MAX) {
            text_copy(monitor->key_name, sizeof monitor->key_name, *words++);
        } else {
            return error_set(error, "only \"key NAME\", \"only EVENT,...\" and \"heartbeat TIME\" "
                                    "may follow the address, each once");
        }
    }
    return true;
}

static bool parse_monitor(void *part, const struct directive_arguments *arguments,
                          struct error *error)
{
    struct hemp_config *config = part;
    struct monitor_list *list = &config->monitors;
    char *const *words = arguments->words;
    struct monitor monitor = {0};
    if (!address_parse(words[0], WIRE_PORT, &monitor.address, error) ||
        !parse_monitor_options(words + 1, &monitor, error))
        return false;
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
    {"event to", "ADDR[:PORT] [key NAME] [only EVENT,...] [heartbeat TIME]", 1, TEXTFILE_WORDS_MAX,
     parse_monitor, DIRECTIVE_REPEATS},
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
