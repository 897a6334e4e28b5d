/* The state that commands work on. */
#ifndef TOOLS_TRAF_SHELL_H
#define TOOLS_TRAF_SHELL_H

#include "tools/traf/definition.h"
#include "tools/traf/remote.h"

struct shell {
    struct console console;
    struct remotes remotes;
    struct definitions definitions;

    unsigned depth;          /* of files within files */
    const char *awaited_job; /* what "wait" waits for, while it does */
    bool quitting;
};

#endif
