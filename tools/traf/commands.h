/* The commands: their table, and running one. */
#ifndef TOOLS_TRAF_COMMANDS_H
#define TOOLS_TRAF_COMMANDS_H

#include "tools/traf/shell.h"

/* What the first argument is. */
enum operand {
    OPERAND_OTHER,
    OPERAND_JOB, /* one that a server has */
    OPERAND_DEFINITION,
    OPERAND_FILE,
    OPERAND_COMMAND,
    OPERAND_SESSION, /* one of session_verbs */
};

enum reach {
    REACH_NONE,
    REACH_KNOWN, /* it takes "on SERVER..." */
    REACH_UP,    /* the same, and it needs a server that is connected */
};

struct command {
    const char *name;
    const char *usage;
    size_t min_words, max_words;
    enum operand operand;
    enum reach reach;
    /* `words` are the arguments, ended by NULL. A failure goes through console_fail. */
    void (*run)(struct shell *shell, char *const *words, enum ien172_opcode opcode);
    enum ien172_opcode opcode;
    const char *help;
};

/* Ended by a NULL name. */
extern const struct command commands[];

const struct command *command_find(const char *name);

/* Runs a line that has a word. The outcome is in the console's status. */
void command_run(struct shell *shell, const struct text_line *line);

/* Prints one line for each command. */
void commands_list(FILE *out);

#endif
