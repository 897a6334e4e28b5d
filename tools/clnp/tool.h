/* What clnping and clntrace share: the place that requests are sent from, and names. Calls block.
 * One that returns false has logged why and set `failure`. */
#ifndef TOOLS_CLNP_TOOL_H
#define TOOLS_CLNP_TOOL_H

#include <sys/queue.h>

#include "osi/probe/names.h"
#include "tools/clnp/options.h"
#include "tools/common/emit.h"

#define SHOTS_MAX 256   /* in flight */
#define EXTRAS_MAX 1024 /* held for output; more are only counted */

/* One request, and what became of it. */
struct shot {
    TAILQ_ENTRY(shot) link;
    int64_t sequence; /* from 1 */
    struct echo_result result;
    struct echo *echo; /* with no agent */
    int64_t id;        /* of its row in the agent; with no agent, any that is its own */
};

/* A request, as long as a late or duplicate reply to it may come. */
struct past_shot {
    uint32_t id;
    int64_t sequence;
    uint8_t lifetime;
};

struct extra {
    struct past_shot shot;
    struct echo_extra reply;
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
    bool stranded; /* neither a router nor the target was heard on the link */
    bool lingering;
    enum status failure;
    struct emitter json;

    struct past_shot past[ECHO_REMEMBERED_MAX]; /* a ring, by sequence */
    struct extra extras[EXTRAS_MAX];            /* those not yet shown */
    size_t extra_count;
    int64_t late, duplicates;
    int64_t last_rtt;

    struct event_base *loop;
    struct event *alarm;
    struct naming *naming;
    TAILQ_HEAD(, shot) shots;
    const struct vantage *vantage;
    struct hemp_client *client; /* of agent_vantage */
    int64_t last_sent_at;
    int64_t first_id,
        last_extra; /* of osi.probes, or 0 for an agent that is too old; of osi.extraReplies */
    struct osi_stack *stack; /* of own_vantage */
    struct prober *prober;
};

/* The whole of a program. `run` probes, prints, and says whether the target showed life. */
enum status tool_main(const struct program *program, bool (*run)(struct tool *tool), int argc,
                      char **argv);

/* Sends tool->request. */
bool tool_send(struct tool *tool);

/* Takes the next shot that has an outcome. False, with no failure, at the deadline, on Ctrl-C,
 * or on a late or duplicate reply. */
bool tool_collect(struct tool *tool, int64_t deadline, struct shot *shot);

/* Waits a moment for duplicates of the last reply. */
void tool_linger(struct tool *tool);

/* Its context is the tool. A reply to another's request is passed over. */
echo_extra_fn tool_note_extra;

/* Runs the loop until something happens, or until the deadline. */
void tool_sleep(struct tool *tool, int64_t deadline);

/* Logs, sets `failure`, and is false. */
bool tool_fail(struct tool *tool, enum status status, const char *text);

/* Has the agent find the address of result->name, or, if that is empty, the name of
 * result->address. Nothing is found after the deadline. Where the agent cannot be asked, this is
 * false and sets only `error`. */
bool agent_look_up(struct tool *tool, struct osi_lookup_result *result, int64_t deadline,
                   struct hemp_error *error);

#endif
