#include "tools/traf/commands.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/quantity.h"
#include "base/text.h"
#include "tools/traf/choice.h"
#include "tools/traf/requests.h"
#include "tools/traf/script.h"

#define ANY TEXTFILE_WORDS_MAX
#define SLEEP_MAX (365 * 24 * 3600 * SECOND)

static void run_define(struct shell *shell, char *const *words, enum ien172_opcode opcode UNUSED)
{
    struct definition definition;
    struct error error;
    if (!definition_parse(words, &definition, &error) ||
        !definitions_put(&shell->definitions, &definition, &error))
        console_fail(&shell->console, STATUS_USAGE, "define: %s", error.text);
}

static void run_undefine(struct shell *shell, char *const *words, enum ien172_opcode opcode UNUSED)
{
    struct definition *definition = request_definition(shell, words[0]);
    if (definition)
        definitions_remove(&shell->definitions, definition);
}

static void run_definitions(struct shell *shell, char *const *words UNUSED,
                            enum ien172_opcode opcode UNUSED)
{
    definitions_print(&shell->definitions, stdout);
    if (!shell->definitions.count)
        console_say(&shell->console, "no definitions");
}

static void run_load(struct shell *shell, char *const *words, enum ien172_opcode opcode UNUSED)
{
    struct error error;
    size_t count;
    if (definitions_load(&shell->definitions, words[0], &count, &error))
        console_say(&shell->console, "loaded %zu definition%s", count, count == 1 ? "" : "s");
    else
        console_fail(&shell->console, STATUS_USAGE, "%s", error.text);
}

static void run_save(struct shell *shell, char *const *words, enum ien172_opcode opcode UNUSED)
{
    struct error error;
    size_t count = shell->definitions.count;
    if (words[1] && strcasecmp(words[1], "replace") != 0)
        console_fail(&shell->console, STATUS_USAGE,
                     "save: only \"replace\" may follow the file's name");
    else if (definitions_save(&shell->definitions, words[0], words[1], &error))
        console_say(&shell->console, "saved %zu definition%s", count, count == 1 ? "" : "s");
    else
        console_fail(&shell->console, STATUS_USAGE, "%s", error.text);
}

static void run_source(struct shell *shell, char *const *words, enum ien172_opcode opcode UNUSED)
{
    script_run(shell, words[0], command_run);
}

static bool interrupted(const struct console *console, const void *context UNUSED)
{
    return console->signal;
}

static void run_sleep(struct shell *shell, char *const *words, enum ien172_opcode opcode UNUSED)
{
    struct error error;
    int64_t span;
    if (quantity_duration(words[0], SECOND, 1, 0, SLEEP_MAX, &span, &error))
        console_wait(&shell->console, interrupted, NULL, clock_now() + span);
    else
        console_fail(&shell->console, STATUS_USAGE, "sleep: %s", error.text);
}

static void run_quit(struct shell *shell, char *const *words UNUSED,
                     enum ien172_opcode opcode UNUSED)
{
    shell->quitting = true;
}

static const struct command *find_or_fail(struct shell *shell, const char *name)
{
    const struct command *found = command_find(name);
    if (found)
        return found;
    struct suggestion suggestion = {.word = name};
    for (const struct command *command = commands; command->name; command++)
        suggestion_offer(&suggestion, command->name);
    console_fail(&shell->console, STATUS_USAGE, "unknown command \"%s\"%s", name,
                 suggestion.best ? suggestion_text(&suggestion) : "; \"help\" lists them");
    return NULL;
}

/* The format and arguments of a command's whole usage. */
#define USAGE "usage: %s%s%s%s"
#define USAGE_OF(command)                                                                          \
    (command)->name, *(command)->usage ? " " : "", (command)->usage,                               \
        (command)->reach ? " [on SERVER...]" : ""

static void run_help(struct shell *shell, char *const *words, enum ien172_opcode opcode UNUSED)
{
    const struct command *command = words[0] ? find_or_fail(shell, words[0]) : NULL;
    if (command)
        printf(USAGE "\n%s\n", USAGE_OF(command), command->help);
    else if (!words[0])
        commands_list(stdout);
}

/* The first line of each help is its summary. */
const struct command commands[] = {
    {"connect", "HOST[:PORT]... [udp] [as SERVER]", 1, ANY, OPERAND_OTHER, REACH_NONE,
     request_connect, 0,
     "Open a session on each host.\n"
     "The port is 51. A server is called what you typed, unless \"as\" names it."},
    {"disconnect", "", 0, 0, OPERAND_OTHER, REACH_KNOWN, request_disconnect, 0,
     "End sessions, and forget their servers."},
    {"session", "start|abort|end|state", 1, 1, OPERAND_SESSION, REACH_UP, request_session, 0,
     "Start, abort or end sessions, or show their state.\n"
     "Jobs start only in a started session. Aborting an active one ends its jobs."},
    {"define", DEFINITION_USAGE, 2, ANY, OPERAND_DEFINITION, REACH_NONE, run_define, 0,
     "Name a job that sends to an IPv4 host.\n"
     "  udp or tcp      udp by default\n"
     "  connect         in their place: open and close TCP connections, and time that\n"
     "  echo or sink    echo by default\n"
     "  duration TIME   10s by default; 0 has no end\n"
     "  window N        packets outstanding; 1 by default\n"
     "  size N[-N]      octets in a packet; 64 by default\n"
     "  comment TEXT    in double quotes if it has spaces"},
    {"undefine", "JOB", 1, 1, OPERAND_DEFINITION, REACH_NONE, run_undefine, 0,
     "Forget a definition."},
    {"definitions", "", 0, 0, OPERAND_OTHER, REACH_NONE, run_definitions, 0,
     "List the definitions."},
    {"save", "FILE [replace]", 1, 2, OPERAND_FILE, REACH_NONE, run_save, 0,
     "Write the definitions to a file.\n"
     "It takes \"replace\" to overwrite any file but the one last loaded or saved."},
    {"load", "FILE", 1, 1, OPERAND_FILE, REACH_NONE, run_load, 0, "Add the definitions in a file."},
    {"run", "JOB", 1, 1, OPERAND_DEFINITION, REACH_UP, request_run, 0,
     "Start the session if need be, then assign and start a job.\n"
     "It does not wait for the job to finish."},
    {"assign", "JOB", 1, 1, OPERAND_DEFINITION, REACH_UP, request_assign, 0,
     "Give servers a job from its definition."},
    {"start", "JOB|all", 1, 1, OPERAND_JOB, REACH_UP, request_job, IEN172_START_JOB, "Start jobs."},
    {"abort", "JOB|all", 1, 1, OPERAND_JOB, REACH_UP, request_job, IEN172_ABORT_JOB,
     "Stop jobs, and keep them."},
    {"end", "JOB|all", 1, 1, OPERAND_JOB, REACH_UP, request_job, IEN172_END_JOB,
     "Stop jobs, and remove them."},
    {"reset", "JOB|all", 1, 1, OPERAND_JOB, REACH_UP, request_job, IEN172_RESET_JOB,
     "Let jobs start again after an error."},
    {"state", "JOB|all", 1, 1, OPERAND_JOB, REACH_UP, request_job, IEN172_JOB_STATE,
     "Show the state of jobs."},
    {"wait", "[JOB|all]", 0, 1, OPERAND_JOB, REACH_UP, request_wait, 0,
     "Wait until jobs have finished, and show their loss and delay.\n"
     "It fails if one of them has had an error, or a manager stops one meanwhile."},
    {"status", "", 0, 0, OPERAND_OTHER, REACH_KNOWN, request_status, 0,
     "Show all servers and jobs, with their loss and delay."},
    {"echo", "", 0, 0, OPERAND_OTHER, REACH_UP, request_plain, IEN172_ECHO_REQUEST,
     "Time an echo request."},
    {"time", "", 0, 0, OPERAND_OTHER, REACH_UP, request_plain, IEN172_SET_TIME,
     "Send the time and date, and show who answers."},
    {"sleep", "TIME", 1, 1, OPERAND_OTHER, REACH_NONE, run_sleep, 0, "Let time pass."},
    {"source", "FILE", 1, 1, OPERAND_FILE, REACH_NONE, run_source, 0,
     "Run the commands in a file, up to the first that fails."},
    {"help", "[COMMAND]", 0, 1, OPERAND_COMMAND, REACH_NONE, run_help, 0,
     "List the commands, or explain one."},
    {"quit", "", 0, 0, OPERAND_OTHER, REACH_NONE, run_quit, 0, "End all sessions, and leave."},
    {0},
};

const struct command *command_find(const char *name)
{
    static const char *const aliases[][2] = {{"exit", "quit"}, {"stop", "abort"}, {"?", "help"}};
    for (size_t i = 0; i < COUNT_OF(aliases); i++)
        if (strcasecmp(name, aliases[i][0]) == 0)
            name = aliases[i][1];
    for (const struct command *command = commands; command->name; command++)
        if (strcasecmp(command->name, name) == 0)
            return command;
    return NULL;
}

void commands_list(FILE *out)
{
    for (const struct command *command = commands; command->name; command++)
        fprintf(out, "  %-12s %.*s\n", command->name, (int)strcspn(command->help, "\n"),
                command->help);
    fputs("A command goes to all servers, unless it ends in \"on SERVER...\".\n"
          "\"help COMMAND\" shows its arguments. Ctrl-C aborts every job.\n",
          out);
}

static bool check_reach(struct shell *shell)
{
    for (size_t i = 0; i < shell->remotes.count; i++)
        if (choice_is_up(shell->remotes.items[i]))
            return true;
    return console_fail(&shell->console, shell->remotes.count ? STATUS_UNREACHABLE : STATUS_USAGE,
                        "no connected server to ask; use \"connect HOST\"");
}

/* The path, or its copy in `out` with the home directory in place of a leading tilde. */
static char *expand_home(char *path, char out[PATH_MAX])
{
    const char *home = getenv("HOME");
    bool expands = home && strncmp(path, "~/", 2) == 0 &&
                   snprintf(out, PATH_MAX, "%s%s", home, path + 1) < PATH_MAX;
    return expands ? out : path;
}

void command_run(struct shell *shell, const struct text_line *line)
{
    shell->console.status = STATUS_OK;
    remotes_sweep(&shell->remotes);
    const struct command *command = find_or_fail(shell, line->words[0]);
    if (!command)
        return;

    char *words[TEXTFILE_WORDS_MAX] = {0};
    char *const *next = line->words + 1;
    size_t count = 0;
    while (*next && !(command->reach && strcasecmp(*next, "on") == 0))
        words[count++] = *next++;
    if (count < command->min_words || count > command->max_words || (next[0] && !next[1])) {
        console_fail(&shell->console, STATUS_USAGE, USAGE, USAGE_OF(command));
        return;
    }
    if (!choice_make(shell, *next ? next + 1 : NULL) ||
        (command->reach == REACH_UP && !check_reach(shell)) ||
        (command->operand == OPERAND_JOB && count && !choice_check_job(shell, words[0], *next)))
        return;
    char path[PATH_MAX];
    if (command->operand == OPERAND_FILE && count)
        words[0] = expand_home(words[0], path);
    for (size_t i = 0; i < shell->remotes.count; i++)
        user_stop_waiting(&shell->remotes.items[i]->user);
    command->run(shell, words, command->opcode);
}
