/* With no agent, the tool is an end system for as long as it runs. */

#include "base/clock.h"
#include "tools/clnp/naming.h"

#define HELLO_WAIT (300 * MILLISECOND)

/* A router answers our hello at once. With none, requests go to all end systems. */
static void wait_for_router(struct tool *tool)
{
    const struct echo_request *request = &tool->request;
    const struct nsap *first = request->via_count ? &request->via[0] : &request->destination;
    struct osi_path path;
    for (int64_t deadline = clock_now() + HELLO_WAIT; clock_now() < deadline;) {
        if (osi_stack_path(tool->stack, first, &path) &&
            (path.local || mac_is_unicast(&path.next_mac)))
            return;
        tool_sleep(tool, deadline);
    }
}

static bool open_own(struct tool *tool)
{
    struct error error;
    struct nsap address;
    if (!naming_address(tool, tool->options.own_address, &address))
        return false;
    tool->stack = osi_stack_create(tool->loop, &error);
    if (!tool->stack || !osi_stack_attach(tool->stack, tool->options.interface, &address, &error))
        return tool_fail(tool, STATUS_USAGE, error.text);
    tool->prober = prober_create(tool->loop, tool->stack);
    wait_for_router(tool);
    return true;
}

static void on_result(const struct echo_result *result, void *context)
{
    struct shot *shot = context;
    shot->result = *result;
    shot->echo = NULL;
}

static bool send_own(struct tool *tool, struct shot *shot)
{
    shot->echo = echo_send(tool->prober, &tool->request, on_result, shot);
    return true;
}

static bool wait_own(struct tool *tool, int64_t deadline)
{
    tool_sleep(tool, deadline);
    return true;
}

static void close_own(struct tool *tool)
{
    struct shot *shot;
    TAILQ_FOREACH (shot, &tool->shots, link)
        echo_cancel(shot->echo);
    prober_destroy(tool->prober);
    osi_stack_destroy(tool->stack);
}

const struct vantage own_vantage = {open_own, send_own, wait_own, close_own};
