#include "tools/hempctl/help.h"

#include <string.h>

#include "tools/common/wrap.h"
#include "tools/hempctl/arguments.h"

#define HELP_WIDTH 80
#define SUMMARY_COLUMN 25

static void print_entry(FILE *out, const char *term, const char *meaning)
{
    int used = fprintf(out, "  %s", term);
    if (used + 2 > SUMMARY_COLUMN)
        used = fprintf(out, "\n") - 1;
    fprintf(out, "%*s", SUMMARY_COLUMN - used, "");
    wrap_print(out, meaning, SUMMARY_COLUMN, HELP_WIDTH);
}

static void print_command(const struct command *command, FILE *out)
{
    fprintf(out, "Usage: hempctl %s%s%s%s\n%s.\n", command->name, *command->usage ? " " : "",
            command->usage, command->options ? " [OPTION]..." : "", command->summary);
    if (command->details)
        fprintf(out, "\n%s", command->details);
    if (command->options)
        fputs("\nOptions:\n", out);
    for (const struct command_option *option = command->options ? command->options() : NULL;
         option && option->name; option++) {
        char term[2 * HELP_WIDTH];
        char letter[] = {'-', option->letter, ',', '\0'};
        snprintf(term, sizeof term, "%3s --%s%s%s", option->letter ? letter : "", option->name,
                 option->value ? " " : "", option->value ? option->value : "");
        print_entry(out, term, option->help);
    }
    fputs("\nhempctl --help has the options that all commands share.\n", out);
}

static void print_overview(const struct call *call, FILE *out)
{
    const struct command *command;
    size_t known = 0;
    for (size_t i = 0; (command = command_at(i)); i++)
        if (arguments_shared_words(call, command) > known)
            known = arguments_shared_words(call, command);
    fputs("Usage: hempctl [OPTION]... COMMAND\n"
          "Manages hempd agents: runs test traffic, and reads and sets their objects.\n"
          "\nCommands:\n",
          out);
    for (size_t i = 0; (command = command_at(i)); i++) {
        char term[HELP_WIDTH];
        snprintf(term, sizeof term, "%s %s", command->name, command->usage);
        if (arguments_shared_words(call, command) == known)
            print_entry(out, term, command->summary);
    }
    fputs("\nOptions, before or after the command:\n" AGENT_OPTIONS_HELP
          "      --json             print JSON\n"
          "  -h, --help             print this, or the help of a command\n"
          "  -V, --version          print the version\n"
          "\n"
          "-H may repeat, to ask many agents at once. With neither -H nor -S, the socket is\n"
          "$HEMPD_SOCKET, or else " DEFAULT_CONTROL_SOCKET ".\n"
          "Exit status: 0 success; 1 refused, or nothing answered the probes; 2 wrong usage\n"
          "or file; 3 the agent cannot be reached.\n",
          out);
}

void help_print(const struct call *call, FILE *out)
{
    if (call->command)
        print_command(call->command, out);
    else
        print_overview(call, out);
}
