/* clntrace: RFC 1574 section 3.2. */

#include "base/clock.h"
#include "tools/clnp/naming.h"
#include "tools/clnp/outcome.h"

static const struct program program = {
    .name = "clntrace",
    .letters = "m:q:g:",
    .help = "Usage: clntrace [OPTION]... TARGET\n"
            "Shows each CLNP router on the way to TARGET.\n"
            "\n"
            "  -m MAX                 give up after MAX hops; default 30\n"
            "  -q TRIES               requests for each hop; default 3\n"
            "  -g VIA                 go by way of that system; up to 8 times\n",
};

enum rule {
    HOP,   /* it names a hop, and the trace goes on */
    AGAIN, /* another request follows with the same lifetime */
    STOP,
};

/* Sections 3.2.1 and 3.2.2. Any other code is met with AGAIN. */
static const struct {
    enum clnp_reason reason;
    enum rule plain, source_routed;
} rules[] = {
    /* clang-format off */
    {CLNP_EXPIRED_IN_TRANSIT,       HOP,   HOP},   /* a0 */
    {CLNP_EXPIRED_IN_REASSEMBLY,    HOP,   HOP},   /* a1 */
    {CLNP_UNSUPPORTED_OPTION,       STOP,  STOP},  /* b0 */
    {CLNP_UNREACHABLE,              STOP,  STOP},  /* 80 */
    {CLNP_UNKNOWN_DESTINATION,      STOP,  STOP},  /* 81 */
    {CLNP_UNSPECIFIED,              AGAIN, AGAIN}, /* 00 */
    {CLNP_PROCEDURE_ERROR,          AGAIN, AGAIN}, /* 01 */
    {CLNP_BAD_CHECKSUM,             AGAIN, AGAIN}, /* 02 */
    {CLNP_CONGESTION,               AGAIN, AGAIN}, /* 03 */
    {CLNP_HEADER_SYNTAX,            AGAIN, AGAIN}, /* 04 */
    {CLNP_SEGMENTATION_NEEDED,      AGAIN, AGAIN}, /* 05 */
    {CLNP_INCOMPLETE,               AGAIN, AGAIN}, /* 06 */
    {CLNP_DUPLICATE_OPTION,         AGAIN, AGAIN}, /* 07 */
    {CLNP_UNSUPPORTED_VERSION,      AGAIN, AGAIN}, /* b1 */
    {CLNP_UNSUPPORTED_SECURITY,     AGAIN, AGAIN}, /* b2 */
    {CLNP_UNSUPPORTED_SOURCE_ROUTE, AGAIN, AGAIN}, /* b3 */
    {CLNP_UNSUPPORTED_RECORD_ROUTE, AGAIN, AGAIN}, /* b4 */
    {CLNP_REASSEMBLY_INTERFERENCE,  AGAIN, AGAIN}, /* c0 */
    {CLNP_SOURCE_ROUTE_ERROR,       AGAIN, AGAIN}, /* 90 */
    {CLNP_SOURCE_ROUTE_SYNTAX,      AGAIN, AGAIN}, /* 91 */
    {CLNP_SOURCE_ROUTE_UNKNOWN,     AGAIN, STOP},  /* 92 */
    {CLNP_PATH_NOT_ACCEPTABLE,      AGAIN, STOP},  /* 93 */
    /* clang-format on */
};

struct trace {
    struct tool *tool;
    bool reached, stopped;
    bool strayed; /* the target answered a request that had not followed its source route */
    struct nsap hops[UINT8_MAX + 1]; /* by lifetime: who last reported that it ran out */
    struct nsap shown;               /* the last system on the line being printed */
};

static enum rule rule_for(const struct echo_result *result, bool source_routed)
{
    if (result->state != ECHO_REPORTED)
        return result->state == ECHO_NOT_SENT ? STOP : HOP;
    for (size_t i = 0; i < COUNT_OF(rules); i++)
        if (rules[i].reason == result->reason)
            return source_routed ? rules[i].source_routed : rules[i].plain;
    return AGAIN;
}

static void show_start(struct tool *tool)
{
    if (tool->options.json) {
        emit_object(&tool->json, NULL);
        emit_target(tool);
        emit_array(&tool->json, "hops");
    } else {
        printf("clntrace to ");
        print_system(tool->target_name, &tool->request.destination);
        printf(", at most %d hops\n", (int)tool->options.max_hops);
    }
}

static void show_hop(struct trace *trace)
{
    struct tool *tool = trace->tool;
    trace->shown = (struct nsap){0};
    if (tool->options.json) {
        emit_object(&tool->json, NULL);
        emit_number(&tool->json, "lifetime", tool->request.lifetime);
        emit_array(&tool->json, "probes");
    } else {
        printf("%2u", tool->request.lifetime);
    }
}

/* A line names a system where it changes, and an error after the last of a run of the same. */
static void print_try(struct trace *trace, const struct echo_result *result)
{
    if (echo_has_responder(result)) {
        if (!nsap_equal(&trace->shown, &result->responder)) {
            printf("  ");
            print_system(naming_name(trace->tool, &result->responder), &result->responder);
        }
        trace->shown = result->responder;
        printf("  ");
        print_milliseconds(result->rtt_us);
        printf(" ms");
    } else {
        printf("  %s", result->state == ECHO_NOT_SENT ? "not sent" : "*");
    }
    fflush(stdout);
}

static void print_error_unless_repeated(const struct echo_result *last,
                                        const struct echo_result *next)
{
    char text[ERROR_TEXT_SIZE];
    if (echo_has_reason(last) && !(next->state == last->state && next->reason == last->reason &&
                                   nsap_equal(&next->responder, &last->responder)))
        printf("  [%s]", outcome_error(last, text));
}

static void show_try(struct trace *trace, const struct echo_result *last,
                     const struct echo_result *result)
{
    struct tool *tool = trace->tool;
    if (tool->options.json) {
        emit_object(&tool->json, NULL);
        emit_outcome(tool, result);
        emit_end(&tool->json);
    } else {
        print_error_unless_repeated(last, result);
        print_try(trace, result);
    }
}

static void print_extra(struct tool *tool, const struct extra *extra)
{
    const struct echo_result *result = &extra->reply.result;
    printf("    %s reply for hop %u", tree_label_name(echo_extra_kinds, extra->reply.kind),
           extra->shot.lifetime);
    print_try(&(struct trace){.tool = tool}, result);
    print_error_unless_repeated(result, &(struct echo_result){0});
    printf("\n");
}

static void show_hop_end(struct tool *tool, const struct echo_result *last)
{
    if (tool->options.json) {
        emit_end(&tool->json);
        emit_end(&tool->json);
    } else {
        print_error_unless_repeated(last, &(struct echo_result){0});
        printf("\n");
        print_extras(tool, print_extra);
    }
}

static bool await_outcome(struct tool *tool, struct shot *shot)
{
    while (!tool_collect(tool, CLOCK_NEVER, shot))
        if (tool->interrupted || tool->failure)
            return false;
    return true;
}

/* The hop's first request is on its way. */
static void trace_hop(struct trace *trace)
{
    struct tool *tool = trace->tool;
    struct echo_result last = {0};
    bool repeated = false;
    struct shot shot;
    show_hop(trace);
    for (int64_t tries = 1; await_outcome(tool, &shot); tries++) {
        show_try(trace, &last, &shot.result);
        last = shot.result;
        enum rule rule = rule_for(&last, tool->request.via_count > 0);
        trace->reached |= outcome_shows_life(tool, &last);
        trace->strayed |= last.via_skipped > 0;
        trace->stopped = rule == STOP;
        if (rule == HOP && last.state == ECHO_REPORTED)
            trace->hops[tool->request.lifetime] = last.responder;
        bool repeat = rule == AGAIN && !repeated;
        repeated |= repeat;
        if (trace->stopped || (tries >= tool->options.tries && !repeat) || !tool_send(tool))
            break;
    }
    show_hop_end(tool, &last);
}

/* Whether the path came back to a router after another. A slow router, which takes more than 1 from
 * the lifetime, merely shows twice in a row. */
static bool has_loop(const struct trace *trace)
{
    const struct nsap *hops = trace->hops;
    for (size_t first = 1; first <= UINT8_MAX; first++) {
        bool left = false;
        for (size_t later = first + 1; hops[first].length && later <= UINT8_MAX; later++) {
            if (left && nsap_equal(&hops[later], &hops[first]))
                return true;
            left |= hops[later].length && !nsap_equal(&hops[later], &hops[first]);
        }
    }
    return false;
}

static void show_end(const struct trace *trace)
{
    struct tool *tool = trace->tool;
    /* A source route may double back on purpose. */
    bool loop = !trace->reached && !trace->stopped && !tool->request.via_count && has_loop(trace);
    if (tool->options.json) {
        emit_end(&tool->json);
        emit_raw(&tool->json, "reached", trace->reached ? "true" : "false");
        emit_raw(&tool->json, "loop", loop ? "true" : "false");
        emit_extras(tool);
        emit_end(&tool->json);
        return;
    }
    print_extras(tool, print_extra);
    if (trace->strayed)
        printf("The target was reached, but the routers did not follow the source route.\n");
    else if (!trace->reached && !tool->interrupted && !tool->failure)
        printf("The target was not reached%s.\n", loop ? ": the path has a loop" : "");
}

static bool trace_path(struct tool *tool)
{
    struct trace trace = {.tool = tool};
    tool->request.lifetime = 1;
    /* With no router there is no first hop, whose silence a star would stand for. */
    if (!tool->stranded && !tool_send(tool))
        return false;
    show_start(tool);
    for (bool more = !tool->stranded; more;) {
        trace_hop(&trace);
        more = !trace.reached && !trace.stopped && !tool->interrupted && !tool->failure &&
               tool->request.lifetime++ < tool->options.max_hops && tool_send(tool);
    }
    tool_linger(tool);
    show_end(&trace);
    return trace.reached;
}

int main(int argc, char **argv)
{
    return (int)tool_main(&program, trace_path, argc, argv);
}
