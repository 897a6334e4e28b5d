/* The command lines of clnping and clntrace. */
#ifndef TOOLS_CLNP_OPTIONS_H
#define TOOLS_CLNP_OPTIONS_H

#include "osi/probe/echo.h"
#include "tools/common/agent_options.h"

/* What sets the two programs apart. */
struct program {
    const char *name;
    const char *letters; /* of its own options, for getopt */
    const char *help;    /* up to the options that both have */
};

struct options {
    struct agent_options agent;
    const char *interface; /* with `own_address`, in place of an agent */
    const char *own_address;
    struct mac gateway;     /* with `interface`; all zero for none */
    int64_t router_wait_ms; /* likewise */
    const char *hosts_file;
    const char *target;
    const char *via[ECHO_VIA_MAX];
    size_t via_count;
    bool numeric, json, quiet, whole;
    int64_t size, lifetime, timeout_ms;
    int64_t count, interval_ms, deadline_ms; /* of clnping; the first and last are 0 for no limit */
    int64_t max_hops, tries;                 /* of clntrace */
};

/* False where the program is to end with `status`: after help, or a mistake that it has logged.
 * Release `agent` either way. */
bool options_read(const struct program *program, int argc, char **argv, struct options *options,
                  enum status *status);

#endif
