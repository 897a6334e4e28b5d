/* What clnping and clntrace share: the place that requests are sent from, and names. Calls block.
 * One that returns false has logged why and set `failure`. */
#ifndef TOOLS_CLNP_TOOL_H
#define TOOLS_CLNP_TOOL_H

#include <sys/queue.h>

#include "osi/probe/names.h"
#include "tools/clnp/options.h"
#include "tools/common/emit.h"

#define SHOTS_MAX 256 /* in flight */

/* One request, and what became of it. */
struct shot {
    TAILQ_ENTRY(shot) link;
    int64_t sequence; /* from 1 */
    struct echo_result result;
    struct echo *echo; /* with no agent */
    int64_t id;        /* of its row in the agent */
};

struct tool;

/* Where requests are sent from: an agent, or a stack of the tool's own. */
struct vantage {
    bool (*open)(struct tool *tool);
    bool (*send)(struct tool *tool, struct shot *shot);
    /* Sleeps as tool_sleep does, and brings the results of the shots up to date. */
    bool (*wait)(struct tool *tool, int64_t deadline);
    void (*close)(struct tool *tool);
};

extern const struct vantage agent_vantage, own_vantage;

struct tool {
    struct options options;
    struct echo_request request; /* for the next shot */
    const char *target_name;     /* or NULL */
    int64_t sent;
    size_t in_flight;
    bool interrupted;
    enum status failure;
    struct emitter json;

    struct event_base *loop;
    struct event *alarm;
    struct naming *naming;
    TAILQ_HEAD(, shot) shots;
    const struct vantage *vantage;
    struct hemp_client *client; /* of agent_vantage */
    int64_t last_sent_at;
    struct osi_stack *stack; /* of own_vantage */
    struct prober *prober;
};

/* The whole of a program. `run` probes, prints, and says whether the target showed life. */
enum status tool_main(const struct program *program, bool (*run)(struct tool *tool), int argc,
                      char **argv);

/* Sends tool->request. */
bool tool_send(struct tool *tool);

/* Takes the next shot that has an outcome. False, with no failure, at the deadline or on Ctrl-C. */
bool tool_collect(struct tool *tool, int64_t deadline, struct shot *shot);

/* Runs the loop until something happens, or until the deadline. */
void tool_sleep(struct tool *tool, int64_t deadline);

/* Logs, sets `failure`, and is false. */
bool tool_fail(struct tool *tool, enum status status, const char *text);

/* Has the agent find the address of result->name, or, if that is empty, the name of
 * result->address. Nothing is found after the deadline. */
bool agent_look_up(struct tool *tool, struct osi_lookup_result *result, int64_t deadline);

#endif
