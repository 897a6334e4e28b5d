/* Reads the command line. Options may stand before, between or after the words. */
#ifndef HEMPCTL_ARGUMENTS_H
#define HEMPCTL_ARGUMENTS_H

#include "tools/hempctl/command.h"

/* Splits the arguments into words and options. The call starts as all zero. */
bool arguments_split(struct call *call, char **arguments, struct error *error);

/* Finds the command that the words begin with, and takes its name off them. */
bool arguments_find_command(struct call *call, struct error *error);

/* Checks that the command takes those words and options. */
bool arguments_check(const struct call *call, struct error *error);

/* How many words of the command's name are the call's first words. */
size_t arguments_shared_words(const struct call *call, const struct command *command);

void arguments_release(struct call *call);

#endif
