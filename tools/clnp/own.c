/* With no agent, the tool is an end system for as long as it runs. */

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "tools/clnp/naming.h"

#define HELLO_WAIT (300 * MILLISECOND) /* for a router that answers our hello */
#define QUERY_TIMEOUT_MS 1000

/* The search for a way to the first system that the requests go to. */
struct search {
    struct echo_request request;
    struct echo *query;
    bool answered;
};

static void on_query_done(const struct echo_result *result, void *context)
{
    struct search *search = context;
    search->query = NULL;
    search->answered = result->state != ECHO_TIMED_OUT;
}

/* False while a request would go to all end systems. */
static bool knows_way(struct tool *tool, const struct nsap *address, bool *local)
{
    struct osi_path path = {0};
    bool known = !osi_stack_path(tool->stack, address, &path) || path.local ||
                 mac_is_unicast(&path.next_mac);
    *local = path.local;
    return known;
}

static const struct nsap *first_stop(struct tool *tool)
{
    const struct echo_request *request = &tool->request;
    bool local;
    for (size_t i = 0; i < request->via_count; i++)
        if (!knows_way(tool, &request->via[i], &local) || !local)
            return &request->via[i];
    return &request->destination;
}

/* A router may send only periodic hellos, or there may be none. So meanwhile the first stop is
 * asked, through all end systems, whether it is on this link. */
static bool find_way(struct tool *tool, int64_t patience)
{
    struct search search = {
        .request = {*first_stop(tool), 1, .segmentable = true, .timeout_ms = QUERY_TIMEOUT_MS}};
    int64_t start = clock_now();
    bool found;
    bool local;
    for (size_t queries = 0;;) {
        int64_t waited = clock_now() - start;
        found = search.answered || knows_way(tool, &search.request.destination, &local);
        if (found || waited >= patience || tool->interrupted)
            break;
        if (waited >= HELLO_WAIT && !search.query) {
            if (queries++ == 1 && !tool->options.json)
                log_info("waiting up to %g s for the hello of a router on %s",
                         (double)patience / SECOND, tool->options.interface);
            search.query = echo_send(tool->prober, &search.request, 0, on_query_done, &search);
        } else {
            tool_sleep(tool,
                       start + (waited < HELLO_WAIT ? min_of(HELLO_WAIT, patience) : patience));
        }
    }
    echo_cancel(search.query);
    return found;
}

static bool wait_for_router(struct tool *tool)
{
    const struct options *options = &tool->options;
    int64_t patience_ms = options->deadline_ms
                              ? min_of(options->router_wait_ms, options->deadline_ms)
                              : options->router_wait_ms;
    tool->stranded = patience_ms && !find_way(tool, patience_ms * MILLISECOND);
    if (tool->stranded && !tool->interrupted)
        log_warning(
            "no router was heard on %s in %g s, and the target did not answer on that link; "
            "give a longer --router-wait, or the router's MAC address to --gateway",
            options->interface, (double)patience_ms / 1000);
    return !tool->interrupted;
}

static void use_gateway(struct tool *tool)
{
    struct osi_route route = {OSI_DEFAULT_PREFIX, .mac = tool->options.gateway};
    text_copy(route.interface, sizeof route.interface, tool->options.interface);
    osi_stack_set_routes(tool->stack, OSI_SOURCE_FILE, &route, 1);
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
    tool->prober = prober_create(tool->loop, tool->stack, tool_note_extra, tool);
    if (mac_is_unicast(&tool->options.gateway))
        use_gateway(tool);
    return wait_for_router(tool);
}

static void on_result(const struct echo_result *result, void *context)
{
    struct shot *shot = context;
    shot->result = *result;
    shot->echo = NULL;
}

static bool send_own(struct tool *tool, struct shot *shot)
{
    shot->id = tool->sent + 1;
    shot->echo = echo_send(tool->prober, &tool->request, (uint32_t)shot->id, on_result, shot);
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
