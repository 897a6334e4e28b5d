#include "agent/snmp/lines.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/address.h"
#include "base/text.h"

#define ARGUMENTS_MAX 1000 /* octets; net-snmp cuts what is longer */
#define NAME_MAX_LENGTH 32
#define COMMUNITY_MAX_LENGTH 254
#define PASS_PHRASE_MIN 8
#define ENGINE_TEXT_MAX 27

#define AUTHENTICATIONS "MD5|SHA|SHA-224|SHA-256|SHA-384|SHA-512"
#define CIPHERS "DES|AES|AES128|AES-128|AES192|AES-192|AES256|AES-256"
#define LEVELS "noauth|auth|priv|noAuthNoPriv|authNoPriv|authPriv"

/* The words of a line, taken one by one. */
struct words {
    char *const *next;
    int family; /* of the sources that the keyword takes */
    struct error *error;
    bool wants_engine_id;
};

static bool is_one_of(const char *word, const char *choices)
{
    for (size_t length; *choices; choices += length + (choices[length] == '|')) {
        length = strcspn(choices, "|");
        if (strlen(word) == length && strncasecmp(word, choices, length) == 0)
            return true;
    }
    return false;
}

static bool done(const struct words *words)
{
    return !*words->next;
}

static bool take_flag(struct words *words, const char *flag)
{
    bool present = !done(words) && strcmp(*words->next, flag) == 0;
    words->next += present;
    return present;
}

/* Each take_ function takes one word or more, or says what is wrong. */
static bool take_any(struct words *words, const char *what, size_t min, size_t max)
{
    if (done(words))
        return error_set(words->error, "the %s is missing", what);
    size_t length = strlen(*words->next++);
    return (length >= min && length <= max) ||
           error_set(words->error, "the %s must have %s %zu characters", what,
                     length < min ? "at least" : "at most", length < min ? min : max);
}

static bool take_name(struct words *words, const char *what)
{
    return take_any(words, what, 1, NAME_MAX_LENGTH);
}

static bool take_community(struct words *words)
{
    return take_any(words, "community", 1, COMMUNITY_MAX_LENGTH);
}

static bool take_choice(struct words *words, const char *what, const char *choices)
{
    return (!done(words) && is_one_of(*words->next++, choices)) ||
           error_set(words->error, "the %s must be one of %s", what, choices);
}

static bool take_made_of(struct words *words, const char *characters, const char *complaint)
{
    const char *word = done(words) ? "" : *words->next++;
    return (*word && !word[strspn(word, characters)]) || error_set(words->error, "%s", complaint);
}

static bool take_oid(struct words *words)
{
    return take_made_of(words, ".0123456789", "the OID must be in numbers, such as .1.3.6.1");
}

static bool take_hex(struct words *words, const char *what, size_t min, size_t max)
{
    uint8_t octets[64];
    size_t length;
    const char *word = done(words) ? "" : *words->next++;
    return (strncmp(word, "0x", 2) == 0 && text_unhex(word + 2, octets, max, &length) &&
            length >= min) ||
           error_set(words->error, "the %s must be 0x and %zu to %zu octets in hex", what, min,
                     max);
}

/* A host name or a dotted mask is left for net-snmp to judge. */
static bool take_source(struct words *words)
{
    if (!take_any(words, "source", 1, HOST_TEXT_SIZE))
        return false;
    const char *word = words->next[-1] + (words->next[-1][0] == '!');
    const char *mask = strchr(word, '/');
    struct prefix prefix;
    if ((!strchr(word, ':') && word[strspn(word, "./0123456789")]) || (mask && strchr(mask, '.')))
        return true;
    if (!prefix_parse(word, &prefix, words->error))
        return error_set(words->error, "the source must be default, a host, or a prefix with no "
                                       "bit set past its length");
    return prefix.address.any.sa_family == words->family ||
           error_set(words->error, "an IPv6 source needs the keyword that ends in 6, and an IPv4 "
                                   "source the one that does not");
}

/* [OID | -V VIEW [CONTEXT]] */
static bool take_scope(struct words *words)
{
    return done(words) || ((take_flag(words, "-V") ? take_name(words, "view") : take_oid(words)) &&
                           (done(words) || take_name(words, "context")));
}

static bool take_secret(struct words *words, const char *what)
{
    if (take_flag(words, "-l") || take_flag(words, "-m"))
        return take_hex(words, "key", 16, 64);
    return take_any(words, what, PASS_PHRASE_MIN, ARGUMENTS_MAX);
}

static bool community_line(struct words *words)
{
    return take_community(words) && (done(words) || (take_source(words) && take_scope(words)));
}

static bool user_line(struct words *words)
{
    return (!take_flag(words, "-s") || take_choice(words, "security model", "usm")) &&
           take_name(words, "user") &&
           (done(words) || (take_choice(words, "level", LEVELS) && take_scope(words)));
}

static bool create_user_line(struct words *words)
{
    if ((take_flag(words, "-e") && !take_hex(words, "engine id", ENGINE_ID_MIN, ENGINE_ID_MAX)) ||
        !take_name(words, "user"))
        return false;
    if (!done(words) && !(take_choice(words, "authentication", AUTHENTICATIONS) &&
                          take_secret(words, "authentication pass phrase")))
        return false;
    return done(words) || (take_choice(words, "cipher", CIPHERS) &&
                           (done(words) || take_secret(words, "privacy pass phrase")));
}

static bool com2sec_line(struct words *words)
{
    return take_name(words, "security name") && take_source(words) && take_community(words);
}

static bool group_line(struct words *words)
{
    return take_name(words, "group") && take_choice(words, "security model", "v1|v2c|usm") &&
           take_name(words, "security name");
}

static bool view_line(struct words *words)
{
    return take_name(words, "view") && take_choice(words, "type", "included|excluded") &&
           take_oid(words) &&
           (done(words) || take_made_of(words, "x.:0123456789abcdefABCDEF",
                                        "the mask must be octets in hex, such as ff:a0"));
}

static bool access_line(struct words *words)
{
    return take_name(words, "group") && take_any(words, "context", 0, NAME_MAX_LENGTH) &&
           take_choice(words, "security model", "any|v1|v2c|usm") &&
           take_choice(words, "level", LEVELS) && take_choice(words, "match", "exact|prefix") &&
           take_name(words, "read view") && take_name(words, "write view") &&
           take_name(words, "notify view");
}

static bool sink_line(struct words *words)
{
    return take_any(words, "host", 1, HOST_TEXT_SIZE) && (done(words) || take_community(words)) &&
           (done(words) || take_made_of(words, "0123456789", "the port must be a number"));
}

static bool take_option_value(struct words *words, char option)
{
    switch (option) {
    case 'v':
        return take_choice(words, "version", "2c|3");
    case 'l':
        return take_choice(words, "level", LEVELS);
    case 'a':
        return take_choice(words, "authentication", AUTHENTICATIONS);
    case 'x':
        return take_choice(words, "cipher", CIPHERS);
    case 'A':
    case 'X':
        return take_any(words, "pass phrase", PASS_PHRASE_MIN, ARGUMENTS_MAX);
    case 'e':
    case 'E':
        return take_hex(words, "engine id", ENGINE_ID_MIN, ENGINE_ID_MAX);
    case 'r':
    case 't':
        return take_made_of(words, ".0123456789", "-r and -t take a number");
    default:
        return take_any(words, "value of an option", 0, COMMUNITY_MAX_LENGTH);
    }
}

/* Only the options that describe a session. The others would change the library for good. */
static bool session_line(struct words *words)
{
    words->wants_engine_id = true;
    while (!done(words) && **words->next == '-') {
        const char *option = *words->next++;
        if (option[1] == 'C' || option[1] == 'e')
            words->wants_engine_id = false;
        if (strcmp(option, "-Ci") == 0)
            continue;
        if (!option[1] || !strchr("aAceElnrtuvxX", option[1]))
            return error_set(words->error, "the options are -Ci, -a, -A, -c, -e, -E, -l, -n, -r, "
                                           "-t, -u, -v, -x and -X");
        char *joined[] = {(char *)option + 2, NULL};
        struct words attached = {joined, .error = words->error};
        if (!take_option_value(option[2] ? &attached : words, option[1]))
            return false;
    }
    return take_any(words, "host", 1, HOST_TEXT_SIZE);
}

static bool switch_line(struct words *words)
{
    return take_choice(words, "value", "1|2");
}

static bool number_line(struct words *words)
{
    return take_made_of(words, "0123456789", "the value must be a number");
}

static bool text_line(struct words *words)
{
    bool present = take_any(words, "text", 0, ARGUMENTS_MAX);
    while (!done(words))
        words->next++;
    return present;
}

static bool engine_text_line(struct words *words)
{
    return take_any(words, "text", 1, ENGINE_TEXT_MAX);
}

static bool engine_id_line(struct words *words)
{
    return take_hex(words, "engine id", ENGINE_ID_MIN, ENGINE_ID_MAX);
}

static const struct form {
    const char *keyword;
    enum line_kind kind;
    bool (*check)(struct words *words);
} forms[] = {
    {"rocommunity", LINE_GRANT, community_line},
    {"rwcommunity", LINE_GRANT, community_line},
    {"rocommunity6", LINE_GRANT, community_line},
    {"rwcommunity6", LINE_GRANT, community_line},
    {"rouser", LINE_GRANT, user_line},
    {"rwuser", LINE_GRANT, user_line},
    {"com2sec", LINE_GRANT, com2sec_line},
    {"com2sec6", LINE_GRANT, com2sec_line},
    {"access", LINE_GRANT, access_line},
    {"createUser", LINE_SETTING, create_user_line},
    {"group", LINE_SETTING, group_line},
    {"view", LINE_SETTING, view_line},
    {"trap2sink", LINE_SINK, sink_line},
    {"informsink", LINE_SINK, sink_line},
    {"trapsess", LINE_SINK, session_line},
    {"trapcommunity", LINE_SINK, take_community},
    {"authtrapenable", LINE_SETTING, switch_line},
    {"maxGetbulkRepeats", LINE_SETTING, number_line},
    {"maxGetbulkResponses", LINE_SETTING, number_line},
    {"sysContact", LINE_SETTING, text_line},
    {"sysLocation", LINE_SETTING, text_line},
    {"sysName", LINE_SETTING, text_line},
    {"engineID", LINE_ENGINE, engine_text_line},
    {"exactEngineID", LINE_ENGINE, engine_id_line},
};

static const struct form *find_form(const char *keyword, struct error *error)
{
    struct suggestion suggestion = {.word = keyword};
    char choices[sizeof error->text] = "";
    for (const struct form *form = forms; form < forms + COUNT_OF(forms); form++) {
        if (strcasecmp(keyword, form->keyword) == 0)
            return form;
        suggestion_offer(&suggestion, form->keyword);
        size_t end = strlen(choices);
        snprintf(choices + end, sizeof choices - end, "%s%s", end ? ", " : "", form->keyword);
    }
    if (suggestion.best)
        error_write(error, "unknown keyword \"%s\"%s", keyword, suggestion_text(&suggestion));
    else
        error_write(error, "unknown keyword; the choices are %s", choices);
    return NULL;
}

/* The words again, with plain spaces between them, in the quoting that net-snmp reads. */
static bool join(char *const *words, bool quote, char out[ARGUMENTS_MAX + 1])
{
    size_t at = 0;
    for (; *words; words++) {
        bool quoted = quote && (!**words || strpbrk(*words, " #\"'\\"));
        if (at + 2 * strlen(*words) + 3 > ARGUMENTS_MAX)
            return false;
        if (quoted)
            out[at++] = '"';
        for (const char *each = *words; *each; each++) {
            if (quoted && strchr("\"\\", *each))
                out[at++] = '\\';
            out[at++] = *each;
        }
        if (quoted)
            out[at++] = '"';
        if (words[1])
            out[at++] = ' ';
    }
    out[at] = '\0';
    return true;
}

char *lines_origin(const struct text_line *line)
{
    struct error origin;
    error_write(&origin, "%s:%u", line->path, line->number);
    return alloc_text(origin.text);
}

bool lines_add(struct lines *lines, const struct directive_arguments *arguments,
               struct error *error)
{
    const struct form *form = find_form(arguments->words[0], error);
    if (!form)
        return false;
    struct words words = {arguments->words + 1, strchr(form->keyword, '6') ? AF_INET6 : AF_INET,
                          .error = error};
    if (!form->check(&words))
        return error_prefix(error, "%s", form->keyword);
    if (!done(&words))
        return error_set(error, "%s: too many words; put a word with spaces in double quotes",
                         form->keyword);
    if (lines->count == LINES_MAX)
        return error_set(error, "given more than %d times", LINES_MAX);
    char text[ARGUMENTS_MAX + 1];
    bool fits = join(arguments->words + 1, form->check != text_line, text);
    if (fits) {
        lines->items = alloc_append(lines->items, lines->count, sizeof *lines->items);
        lines->items[lines->count++] =
            (struct line){form->kind, form->keyword, alloc_text(text),
                          lines_origin(arguments->line), words.wants_engine_id};
    }
    explicit_bzero(text, sizeof text);
    return fits || error_set(error, "%s: the line is too long", form->keyword);
}

void lines_clear(struct lines *lines)
{
    for (size_t i = 0; i < lines->count; i++) {
        explicit_bzero(lines->items[i].arguments, strlen(lines->items[i].arguments));
        free(lines->items[i].arguments);
        free(lines->items[i].origin);
    }
    free(lines->items);
    *lines = (struct lines){0};
}

const struct line *lines_find(const struct lines *lines, enum line_kind kind)
{
    for (size_t i = lines->count; i-- > 0;)
        if (lines->items[i].kind == kind)
            return &lines->items[i];
    return NULL;
}
