/* hempctl session. */
#include "tools/hempctl/listing.h"
#include "tools/hempctl/traf.h"

static bool run_list(struct task *task)
{
    static const struct listing_column columns[] = {
        {"ID", "id", TABLE_RIGHT, NULL, NULL},
        {"STATE", "state", 0, NULL, NULL},
        {"STATE VECTOR", "stateVector", 0, NULL, NULL},
        {"OWNER", "owner", 0, NULL, NULL},
        {0},
    };
    return listing_print(task, &(struct listing){"traf.sessions", .columns = columns,
                                                 .if_empty = "There are no sessions."});
}

static bool run_add(struct task *task)
{
    return traf_print_new(task, traf_create(task, &traf_sessions, ""));
}

static bool run_command(struct task *task)
{
    uint32_t id;
    return task_id(task, "session", &id) && traf_run_command(task, &traf_sessions, id);
}

const struct command session_commands[] = {
    {"session list", "", 0, 0, run_list, "List the sessions", NULL, NULL, 0},
    {"session add", "", 0, 0, run_add, "Define a session, and print its id",
     "A session groups jobs; put one in it with job add --session ID. Session 1 is\n"
     "always there, and already started.\n",
     NULL, 0},
    {"session start", "ID", 1, 1, run_command, "Start a session, so that its jobs may start", NULL,
     NULL, 0},
    {"session abort", "ID", 1, 1, run_command, "Abort a session",
     "If any of its jobs is running, all of them end.\n", NULL, 0},
    {"session end", "ID", 1, 1, run_command, "Remove a session and its jobs", NULL, NULL, 0},
    {0},
};
