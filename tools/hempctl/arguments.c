#include "tools/hempctl/arguments.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

#define NAME_SIZE 64

static const struct command_option general_options[] = {
    {.name = "json"},
    {.name = "help", .letter = 'h'},
    {.name = "version", .letter = 'V'},
    {0},
};

static const struct option agent_long_options[] = {AGENT_LONG_OPTIONS, {0}};

/* An argument that starts with a dash, taken apart. */
struct spelling {
    char name[NAME_SIZE]; /* empty for a letter */
    char letter;
    const char *value; /* where the same argument holds it */
    struct suggestion suggestion;
};

static void spell(const char *argument, struct spelling *spelling)
{
    *spelling = (struct spelling){.suggestion.word = spelling->name};
    if (argument[1] != '-') {
        spelling->letter = argument[1];
        spelling->value = argument[2] ? argument + 2 : NULL;
        return;
    }
    size_t length = strcspn(argument + 2, "=");
    snprintf(spelling->name, sizeof spelling->name, "%.*s", (int)length, argument + 2);
    spelling->value = argument[2 + length] ? argument + 3 + length : NULL;
}

static const struct command_option *find_in(const struct command_option *options,
                                            struct spelling *spelling)
{
    for (; options->name; options++) {
        if (spelling->letter ? spelling->letter == options->letter
                             : strcmp(spelling->name, options->name) == 0)
            return options;
        suggestion_offer(&spelling->suggestion, options->name);
    }
    return NULL;
}

/* The command is not known yet, so an option of one name takes a value in all or in none. */
static const struct command_option *find_option(struct spelling *spelling)
{
    const struct command_option *found = find_in(general_options, spelling);
    const struct command *command;
    for (size_t i = 0; !found && (command = command_at(i)); i++)
        if (command->options)
            found = find_in(command->options(), spelling);
    return found;
}

/* What agent_options_take knows it by, or 0. */
static int find_agent_option(struct spelling *spelling, bool *takes_value)
{
    *takes_value = true;
    if (spelling->letter)
        return isalpha((unsigned char)spelling->letter) &&
                       strchr(AGENT_SHORT_OPTIONS, spelling->letter)
                   ? spelling->letter
                   : 0;
    for (const struct option *option = agent_long_options; option->name; option++) {
        *takes_value = option->has_arg;
        if (strcmp(spelling->name, option->name) == 0)
            return option->val;
        suggestion_offer(&spelling->suggestion, option->name);
    }
    return 0;
}

/* Moves `*at` on where the value is the next argument. */
static bool take_option(struct call *call, char ***at, struct error *error)
{
    const char *argument = **at;
    struct spelling spelling;
    bool takes_value;
    spell(argument, &spelling);
    int agent_option = find_agent_option(&spelling, &takes_value);
    const struct command_option *option = agent_option ? NULL : find_option(&spelling);
    int shown = (int)strcspn(argument, "=");
    if (!agent_option && !option && spelling.suggestion.best && !spelling.letter)
        return error_set(error, "there is no option %.*s; did you mean --%s?", shown, argument,
                         spelling.suggestion.best);
    if (!agent_option && !option)
        return error_set(error, "there is no option %.*s; try hempctl --help", shown, argument);
    if (option)
        takes_value = option->value;
    if (!takes_value && spelling.value)
        return error_set(error, "%.*s takes no value", shown, argument);
    if (takes_value && !spelling.value && !(spelling.value = *++*at))
        return error_set(error, "%s needs a value", argument);
    if (!option)
        return agent_options_take(&call->agents, agent_option, spelling.value);
    call->options = alloc_append(call->options, call->option_count, sizeof *call->options);
    call->options[call->option_count++] =
        (struct given_option){option->name, spelling.value ? spelling.value : ""};
    return true;
}

bool arguments_split(struct call *call, char **arguments, struct error *error)
{
    bool options_ended = false;
    for (char **at = arguments; *at; at++) {
        const char *argument = *at;
        bool dashed = argument[0] == '-' && argument[1] && !isdigit((unsigned char)argument[1]);
        if (options_ended || !dashed) {
            call->words = alloc_append(call->words, call->word_count, sizeof *call->words);
            call->words[call->word_count++] = argument;
        } else if (strcmp(argument, "--") == 0) {
            options_ended = true;
        } else if (!take_option(call, &at, error)) {
            return false;
        }
    }
    call->json = call_option(call, "json");
    return true;
}

/* One word of a command's name, or an empty text past the last. */
static char *name_word(const struct command *command, size_t position, char out[NAME_SIZE])
{
    const char *at = command->name;
    for (; position && *at; position--) {
        at += strcspn(at, " ");
        at += *at == ' ';
    }
    snprintf(out, NAME_SIZE, "%.*s", (int)strcspn(at, " "), at);
    return out;
}

size_t arguments_shared_words(const struct call *call, const struct command *command)
{
    char word[NAME_SIZE];
    size_t count = 0;
    while (count < call->word_count && *name_word(command, count, word) &&
           strcmp(word, call->words[count]) == 0)
        count++;
    return count;
}

/* The first `known` words begin a command. Lists the words that could follow them. */
static bool explain_unknown(const struct call *call, size_t known, struct error *error)
{
    char choices[256] = "";
    char previous[NAME_SIZE] = "";
    char meant[NAME_SIZE] = "";
    struct suggestion suggestion = {.word = known < call->word_count ? call->words[known] : ""};
    const struct command *command;
    for (size_t i = 0; (command = command_at(i)); i++) {
        char word[NAME_SIZE];
        if (arguments_shared_words(call, command) != known ||
            strcmp(name_word(command, known, word), previous) == 0)
            continue;
        size_t used = strlen(choices);
        snprintf(choices + used, sizeof choices - used, "%s%s", used ? ", " : "", word);
        suggestion_offer(&suggestion, text_copy(previous, sizeof previous, word));
        if (suggestion.best == previous)
            suggestion.best = text_copy(meant, sizeof meant, word);
    }
    if (known == call->word_count)
        return error_set(error, "%s needs one of: %s", known ? call->words[known - 1] : "hempctl",
                         choices);
    if (suggestion.best)
        return error_set(error, "there is no command \"%s\"%s", suggestion.word,
                         suggestion_text(&suggestion));
    return error_set(error, "there is no command \"%s\"; choose from: %s", suggestion.word,
                     choices);
}

bool arguments_find_command(struct call *call, struct error *error)
{
    size_t known = 0;
    const struct command *command;
    for (size_t i = 0; (command = command_at(i)); i++) {
        char word[NAME_SIZE];
        size_t shared = arguments_shared_words(call, command);
        known = shared > known ? shared : known;
        if (*name_word(command, shared, word))
            continue;
        call->command = command;
        call->word_count -= shared;
        memmove(call->words, call->words + shared, call->word_count * sizeof *call->words);
        return true;
    }
    return explain_unknown(call, known, error);
}

bool arguments_check(const struct call *call, struct error *error)
{
    const struct command *command = call->command;
    for (size_t i = 0; i < call->option_count; i++) {
        struct spelling spelling = {.suggestion.word = ""};
        text_copy(spelling.name, sizeof spelling.name, call->options[i].name);
        if (!find_in(general_options, &spelling) &&
            !(command->options && find_in(command->options(), &spelling)))
            return error_set(error, "%s takes no --%s; try hempctl %s --help", command->name,
                             spelling.name, command->name);
    }
    if (call->word_count < command->min_words)
        return error_set(error, "usage: hempctl %s %s", command->name, command->usage);
    if (call->word_count > command->max_words)
        return error_set(error, "unexpected \"%s\"; usage: hempctl %s%s%s",
                         call->words[command->max_words], command->name, *command->usage ? " " : "",
                         command->usage);
    if ((command->flags & COMMAND_ONE_AGENT) && call->agents.host_count > 1)
        return error_set(error, "%s works on one agent; give one -H", command->name);
    return true;
}

void arguments_release(struct call *call)
{
    agent_options_release(&call->agents);
    free(call->words);
    free(call->options);
}
