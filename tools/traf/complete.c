#include "tools/traf/complete.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "tools/traf/choice.h"
#include "tools/traf/commands.h"
#include "tools/traf/requests.h"

/* A word that would need quotes or escapes is left for the user to type. */
static void offer(struct completion *completion, const char *word)
{
    char safe[TEXTFILE_LINE_MAX];
    if (strncasecmp(word, completion->stem, strlen(completion->stem)) != 0 ||
        strpbrk(word, " \"#") ||
        strcmp(word, text_escape(safe, sizeof safe, word, strlen(word))) != 0)
        return;
    for (size_t i = 0; i < completion->count; i++)
        if (strcmp(completion->words[i], word) == 0)
            return;
    completion->words = alloc_append(completion->words, completion->count, sizeof word);
    completion->words[completion->count++] = alloc_text(word);
}

static void offer_each(struct completion *completion, const char *const *words)
{
    while (*words)
        offer(completion, *words++);
}

static void offer_files(struct completion *completion)
{
    char pattern[TEXTFILE_LINE_MAX + 2];
    glob_t found = {0};
    snprintf(pattern, sizeof pattern, "%s*", completion->stem);
    if (glob(pattern, GLOB_MARK, NULL, &found) == 0)
        offer_each(completion, (const char *const *)found.gl_pathv);
    globfree(&found);
}

static void offer_jobs(struct completion *completion, const struct shell *shell)
{
    offer(completion, CHOICE_ALL);
    for (size_t i = 0; i < shell->remotes.count; i++)
        for (size_t number = 0; number < IEN172_JOB_NUMBERS; number++)
            if (shell->remotes.items[i]->user.jobs[number])
                offer(completion, shell->remotes.items[i]->user.jobs[number]->name);
}

static void offer_operand(struct completion *completion, const struct shell *shell,
                          enum operand operand)
{
    switch (operand) {
    case OPERAND_JOB:
        offer_jobs(completion, shell);
        break;
    case OPERAND_DEFINITION:
        for (size_t i = 0; i < shell->definitions.count; i++)
            offer(completion, shell->definitions.items[i].name);
        break;
    case OPERAND_FILE:
        offer_files(completion);
        break;
    case OPERAND_COMMAND:
        for (const struct command *command = commands; command->name; command++)
            offer(completion, command->name);
        break;
    case OPERAND_SESSION:
        offer_each(completion, session_verbs);
        break;
    case OPERAND_OTHER:
        break;
    }
}

/* For the word that follows the first `count` of the line. */
static void offer_argument(struct completion *completion, const struct shell *shell,
                           const struct text_line *line, size_t count)
{
    const struct command *command = command_find(line->words[0]);
    bool on = false;
    if (!command)
        return;
    for (size_t i = 1; i < count; i++)
        on = on || (command->reach && strcasecmp(line->words[i], "on") == 0);
    for (size_t i = 0; on && i < shell->remotes.count; i++)
        offer(completion, shell->remotes.items[i]->name);
    if (count == 1)
        offer_operand(completion, shell, command->operand);
    if (command->reach && !on && count > command->min_words)
        offer(completion, "on");
    if (command == command_find("define") && count > command->min_words)
        offer_each(completion, definition_keywords);
}

struct completion completion_find(const struct shell *shell, const char *text)
{
    const char *space = strrchr(text, ' ');
    struct completion completion = {.stem = space ? space + 1 : text};
    struct text_line line;
    struct error ignored;
    if (strchr(text, '#') || !text_line_split(&line, text, &ignored))
        return completion;
    size_t before = line.count - (line.count && *completion.stem);
    if (before)
        offer_argument(&completion, shell, &line, before);
    else
        offer_operand(&completion, shell, OPERAND_COMMAND);
    return completion;
}
