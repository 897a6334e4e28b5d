/* Through an agent, a request is a row of osi.probes and a name a row of osi.lookups. The agent
 * times the round trip, so the pace at which rows are read does not show in it. */

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/text.h"
#include "tools/clnp/tool.h"

#define POLL_MIN (500 * MICROSECOND)
#define POLL_MAX (50 * MILLISECOND)
#define IDLE_POLL_MIN (20 * MILLISECOND)
#define IDLE_POLL_MAX (2 * SECOND)
#define OPERATION_SIZE 64 /* room for one operation on one row */

/* A failure is the tool's, unless the caller takes it in `error`. */
PRINTF_LIKE(3, 4)
static const struct hemp_item *ask(struct tool *tool, struct hemp_error *error, const char *format,
                                   ...)
{
    char *query;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&query, format, arguments);
    va_end(arguments);
    if (length < 0)
        abort();
    struct hemp_error own;
    const struct hemp_item *reply = hemp_client_query(tool->client, query, error ? error : &own);
    free(query);
    if (!reply && !error)
        tool_fail(tool, (enum status)own.failure, own.text);
    return reply;
}

/* Rows that are not deleted go by themselves, so a failure here is none. */
static void forget(struct tool *tool, const char *table, const char *entry, int64_t id)
{
    char query[2 * OPERATION_SIZE];
    struct hemp_error ignored;
    snprintf(query, sizeof query, "osi BEGIN %s BEGIN %s{id(%" PRId64 ")} DELETE END END", table,
             entry, id);
    hemp_client_query(tool->client, query, &ignored);
}

/* The longer something has taken, the less often it is asked after. */
static void pause_polling(struct tool *tool, int64_t since, int64_t deadline)
{
    int64_t now = clock_now();
    int64_t pause = (now - since) / 2 + POLL_MIN;
    int64_t until = now + (pause < POLL_MAX ? pause : POLL_MAX);
    tool_sleep(tool, until < deadline ? until : deadline);
}

static int64_t number_of(const struct hemp_item *row, const char *column)
{
    int64_t number;
    return hemp_item_number(row, column, &number) ? number : 0;
}

static void read_address(const struct hemp_item *row, const char *column, struct nsap *address)
{
    size_t length;
    const uint8_t *octets = hemp_item_octets(row, column, &length);
    if (octets)
        nsap_set(address, octets, length);
}

static void read_text(const struct hemp_item *row, const char *column, char *out, size_t size)
{
    size_t length;
    const uint8_t *octets = hemp_item_octets(row, column, &length);
    text_copy(out, size, octets ? (const char *)octets : "");
}

static bool open_agent(struct tool *tool)
{
    struct hemp_error error;
    tool->client = agent_options_client(&tool->options.agent, 0, &error);
    return tool->client || tool_fail(tool, (enum status)error.failure, error.text);
}

static void write_source_route(const struct echo_request *request, char *out, size_t size)
{
    uint8_t octets[ECHO_ROUTE_SIZE];
    char hex[2 * ECHO_ROUTE_SIZE + 1];
    size_t length = echo_route_octets(request, octets);
    *out = '\0';
    if (length)
        snprintf(out, size, " sourceRoute(\"%s\")", text_hex(hex, octets, length));
}

static bool send_through_agent(struct tool *tool, struct shot *shot)
{
    const struct echo_request *request = &tool->request;
    char destination[NSAP_TEXT_SIZE];
    char route[2 * ECHO_ROUTE_SIZE + OPERATION_SIZE];
    write_source_route(request, route, sizeof route);
    const struct hemp_item *reply =
        ask(tool, NULL,
            "osi BEGIN probes BEGIN probe{destination(\"%s\") lifetime(%u) size(%u) "
            "timeout(%" PRIu32 ") segmentable(%s)%s} CREATE END END",
            nsap_format(&request->destination, destination), request->lifetime, request->size,
            request->timeout_ms, request->segmentable ? "true" : "false", route);
    shot->id = number_of(reply, "osi.probes.probe.id");
    /* An agent that has this column has osi.extraReplies too. */
    if (!tool->first_id && hemp_item_find(reply, "osi.probes.probe.viaSkipped"))
        tool->first_id = shot->id;
    tool->last_sent_at = clock_now();
    return reply != NULL;
}

static void read_result(const struct hemp_item *row, struct echo_result *result)
{
    int64_t state = number_of(row, "state");
    *result = (struct echo_result){
        /* The row is gone if the agent restarted, or if this program was suspended. */
        .state = state >= ECHO_WAITING && state <= ECHO_NOT_SENT ? (enum echo_state)state
                                                                 : ECHO_TIMED_OUT,
        .reason = (uint8_t)number_of(row, "reason"),
        .rtt_us = (uint32_t)number_of(row, "rtt"),
        .lifetime = (uint8_t)number_of(row, "replyLifetime"),
        .via_skipped = (uint8_t)number_of(row, "viaSkipped"),
    };
    read_address(row, "responder", &result->responder);
}

static void read_extras(struct tool *tool, const struct hemp_item *reply)
{
    for (const struct hemp_item *row = hemp_item_find(reply, "osi.extraReplies.extraReply"); row;
         row = hemp_item_next(row)) {
        struct echo_extra extra = {.tag = (uint32_t)number_of(row, "probe"),
                                   .kind = number_of(row, "kind") == ECHO_LATE ? ECHO_LATE
                                                                               : ECHO_DUPLICATE};
        read_result(row, &extra.result);
        tool->last_extra = number_of(row, "serial");
        tool_note_extra(&extra, tool);
    }
}

static bool read_results(struct tool *tool)
{
    char matches[SHOTS_MAX * OPERATION_SIZE];
    size_t length = 0;
    struct shot *shot;
    TAILQ_FOREACH (shot, &tool->shots, link)
        length += (size_t)snprintf(matches + length, OPERATION_SIZE,
                                   "probe{id(%" PRId64 ")} probe GET-MATCH ", shot->id);
    char extras[3 * OPERATION_SIZE] = "";
    if (tool->first_id)
        snprintf(extras, sizeof extras,
                 "extraReplies BEGIN 0 %d Filter{and{greaterOrEqual{serial(%" PRId64
                 ")} greaterOrEqual{probe(%" PRId64 ")}}} GET-RANGE END",
                 SHOTS_MAX, tool->last_extra + 1, tool->first_id);
    const struct hemp_item *reply =
        ask(tool, NULL, "osi BEGIN probes BEGIN %.*sEND %s END", (int)length, matches, extras);
    if (!reply)
        return false;
    read_extras(tool, reply);
    const struct hemp_item *row = hemp_item_find(reply, "osi.probes.probe");
    TAILQ_FOREACH (shot, &tool->shots, link) {
        bool there = row && number_of(row, "id") == shot->id;
        read_result(there ? row : NULL, &shot->result);
        row = there ? hemp_item_next(row) : row;
    }
    TAILQ_FOREACH (shot, &tool->shots, link)
        if (shot->result.state != ECHO_WAITING)
            forget(tool, "probes", "probe", shot->id);
    return true;
}

/* With nothing in flight, only late and duplicate replies are asked after, and seldom. */
static bool wait_idle(struct tool *tool, int64_t deadline)
{
    int64_t now = clock_now();
    int64_t poll_at = now + min_of(4 * (now - tool->last_sent_at) + IDLE_POLL_MIN, IDLE_POLL_MAX);
    tool_sleep(tool, min_of(poll_at, deadline));
    return !tool->first_id || (poll_at > deadline && !tool->lingering) || read_results(tool);
}

static bool wait_for_agent(struct tool *tool, int64_t deadline)
{
    if (tool->in_flight == 0)
        return wait_idle(tool, deadline);
    pause_polling(tool, tool->last_sent_at, deadline);
    return read_results(tool);
}

static void close_agent(struct tool *tool)
{
    hemp_client_free(tool->client);
}

const struct vantage agent_vantage = {open_agent, send_through_agent, wait_for_agent, close_agent};

static const struct hemp_item *
create_lookup(struct tool *tool, const struct osi_lookup_result *asked, struct hemp_error *error)
{
    char address[NSAP_TEXT_SIZE];
    char *value = hemp_quote(asked->name[0] ? asked->name : nsap_format(&asked->address, address));
    const struct hemp_item *reply =
        ask(tool, error, "osi BEGIN lookups BEGIN lookup{%s(%s)} CREATE END END",
            asked->name[0] ? "name" : "address", value);
    free(value);
    return hemp_item_find(reply, "osi.lookups.lookup");
}

static bool has_state(const struct hemp_item *row, const char *state)
{
    const char *its_state = hemp_item_text(row, "state");
    return its_state && strcmp(its_state, state) == 0;
}

bool agent_look_up(struct tool *tool, struct osi_lookup_result *result, int64_t deadline,
                   struct hemp_error *error)
{
    int64_t since = clock_now();
    *error = (struct hemp_error){0};
    const struct hemp_item *row = create_lookup(tool, result, error);
    int64_t id = number_of(row, "id");
    /* Even an answer from the hosts file takes one more query, however far away the agent is. */
    for (bool late = false; has_state(row, "waiting") && !late && !tool->interrupted;) {
        pause_polling(tool, since, deadline);
        late = clock_now() >= deadline;
        row = hemp_item_find(
            ask(tool, error,
                "osi BEGIN lookups BEGIN lookup{id(%" PRId64 ")} lookup GET-MATCH END END", id),
            "osi.lookups.lookup");
    }
    if (error->failure)
        return false;
    result->found = has_state(row, "found");
    if (result->found) {
        read_address(row, "address", &result->address);
        read_text(row, "name", result->name, sizeof result->name);
    }
    forget(tool, "lookups", "lookup", id);
    return true;
}
