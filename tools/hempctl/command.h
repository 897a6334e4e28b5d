/* hempctl's commands, and what each is given when it runs. */
#ifndef HEMPCTL_COMMAND_H
#define HEMPCTL_COMMAND_H

#include "base/error.h"
#include "tools/common/agent_options.h"
#include "tools/common/emit.h"

struct command_option {
    const char *name;  /* without its dashes */
    const char *value; /* what stands for its value in the help; NULL for a switch */
    const char *help;
    char letter;
};

struct given_option {
    const char *name;
    const char *value; /* empty for a switch */
};

/* A command line, understood. */
struct call {
    const struct command *command;
    const char **words; /* those after the command's name */
    size_t word_count;
    struct given_option *options;
    size_t option_count;
    bool json;
    struct agent_options agents;
};

/* A command at work on one agent. Each task of a call may have a thread of its own. */
struct task {
    const struct call *call;
    const char *host; /* as -H gave it, or NULL */
    struct hemp_client *client;
    FILE *out;
    struct emitter json; /* writes to `out` */
    bool alone;          /* it is the call's one task, and `out` is standard output */
    struct hemp_error error;
};

enum command_flag {
    COMMAND_NO_AGENT = 1 << 0,
    COMMAND_ONE_AGENT = 1 << 1,
    COMMAND_INTERRUPTIBLE = 1 << 2, /* it watches for Ctrl-C, and finishes in order */
    COMMAND_OWN_OUTPUT = 1 << 3,    /* its tasks write to standard output as they go */
};

struct command {
    const char *name;  /* such as "job add" */
    const char *usage; /* of its words */
    size_t min_words, max_words;
    bool (*run)(struct task *task); /* false with the task's error set */
    const char *summary;
    const char *details;                           /* whole lines, or NULL */
    const struct command_option *(*options)(void); /* ended by a NULL name; may be NULL */
    unsigned flags;
};

/* The lists of commands, each ended by a NULL name. */
extern const struct command status_commands[], alarm_commands[], ping_commands[], trace_commands[],
    path_commands[], job_commands[], job_list_commands[], job_view_commands[], history_commands[],
    job_plot_commands[], report_commands[], session_commands[], osi_commands[], object_commands[],
    describe_commands[], query_commands[], log_commands[], event_commands[], key_commands[];

/* Every command in turn, from position 0; then NULL. */
const struct command *command_at(size_t position);

/* The last value given for an option, or NULL. */
const char *call_option(const struct call *call, const char *name);

/* Sets the task's error, and is false. */
#define task_fail(...) (task_set_error(__VA_ARGS__), error_false())
void task_set_error(struct task *task, enum hemp_failure failure, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* hemp_client_query and hemp_client_stream, for a query that is written as by printf. */
const struct hemp_item *task_ask(struct task *task, const char *format, ...) PRINTF_LIKE(2, 3);
bool task_stream(struct task *task, hemp_visit_fn *visit, void *context, const char *format, ...)
    PRINTF_LIKE(4, 5);

/* Reads the call's first word as the id of a job or a session, which `what` names. */
bool task_id(struct task *task, const char *what, uint32_t *id);

#endif
