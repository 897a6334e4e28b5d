/* clnping: RFC 1574 section 3.1. */

#include <inttypes.h>

#include "base/clock.h"
#include "tools/clnp/naming.h"
#include "tools/clnp/outcome.h"

static const struct program program = {
    .name = "clnping",
    .letters = "c:i:t:w:q",
    .help = "Usage: clnping [OPTION]... TARGET\n"
            "Sends CLNP echo requests, and shows each round trip or error.\n"
            "\n"
            "  -c COUNT               stop after COUNT requests; default: on Ctrl-C\n"
            "  -i SECONDS             time between requests; default 1\n"
            "  -w SECONDS             stop after that time\n"
            "  -t LIFETIME            lifetime of each request; default 64\n"
            "  -q                     print the summary alone\n",
};

struct tally {
    int64_t received, errors;
    int64_t rtt_min, rtt_max, rtt_sum;
};

static void count(struct tally *tally, const struct tool *tool, const struct echo_result *result)
{
    tally->errors += echo_has_reason(result);
    if (!outcome_shows_life(tool, result))
        return;
    if (tally->received++ == 0 || result->rtt_us < tally->rtt_min)
        tally->rtt_min = result->rtt_us;
    if (result->rtt_us > tally->rtt_max)
        tally->rtt_max = result->rtt_us;
    tally->rtt_sum += result->rtt_us;
}

static const char *remark(const struct tool *tool, const struct echo_result *result)
{
    const struct nsap *target = &tool->request.destination;
    if (outcome_shows_life(tool, result))
        return "; the target is alive";
    bool all_but_selector = result->responder.length == target->length + 1 &&
                            memcmp(result->responder.octets, target->octets, target->length) == 0;
    return all_but_selector ? "; add the selector .00 to the target" : "";
}

static void print_result(struct tool *tool, int64_t sequence, const struct echo_result *result)
{
    if (echo_has_responder(result)) {
        const char *name = naming_name(tool, &result->responder);
        if (result->state == ECHO_ANSWERED)
            printf("%u octets from ", tool->request.size);
        else
            printf("report from ");
        print_system(name, &result->responder);
        printf(": seq=%" PRId64 " lifetime=%u time=", sequence, result->lifetime);
        print_milliseconds(result->rtt_us);
        printf(" ms");
    } else {
        printf("%s: seq=%" PRId64, result->state == ECHO_NOT_SENT ? "not sent" : "no answer",
               sequence);
    }
    char text[ERROR_TEXT_SIZE];
    if (echo_has_reason(result))
        printf(" error %s%s", outcome_error(result, text), remark(tool, result));
}

static void print_extra(struct tool *tool, const struct extra *extra)
{
    print_result(tool, extra->shot.sequence, &extra->reply.result);
    printf(" (%s)\n", tree_label_name(echo_extra_kinds, extra->reply.kind));
}

static void show_extras(struct tool *tool)
{
    if (tool->options.quiet)
        tool->extra_count = 0;
    else if (!tool->options.json)
        print_extras(tool, print_extra);
}

static void show_start(struct tool *tool)
{
    if (tool->options.json) {
        emit_object(&tool->json, NULL);
        emit_target(tool);
        emit_array(&tool->json, "probes");
    } else {
        printf("CLNPING ");
        print_system(tool->target_name, &tool->request.destination);
        printf(": %u octets of data\n", tool->request.size);
    }
}

static void show_shot(struct tool *tool, const struct shot *shot)
{
    if (tool->options.json) {
        emit_object(&tool->json, NULL);
        emit_number(&tool->json, "sequence", shot->sequence);
        emit_outcome(tool, &shot->result);
        emit_end(&tool->json);
    } else {
        print_result(tool, shot->sequence, &shot->result);
        printf("\n");
    }
}

static void show_summary(struct tool *tool, const struct tally *tally)
{
    static const char *const keys[] = {"rttMin", "rttMean", "rttMax"};
    int64_t lost = tool->sent - tally->received;
    int64_t mean = tally->received ? (tally->rtt_sum + tally->received / 2) / tally->received : 0;
    int64_t rtts[] = {tally->rtt_min, mean, tally->rtt_max};
    if (tool->options.json) {
        struct emitter *json = &tool->json;
        emit_end(json);
        emit_extras(tool);
        emit_number(json, "sent", tool->sent);
        emit_number(json, "received", tally->received);
        emit_number(json, "lost", lost);
        emit_number(json, "errors", tally->errors);
        for (size_t i = 0; i < COUNT_OF(rtts); i++)
            if (tally->received)
                emit_number(json, keys[i], rtts[i]);
            else
                emit_text(json, keys[i], NULL);
        emit_end(json);
        return;
    }
    printf("\n%" PRId64 " sent, %" PRId64 " received, ", tool->sent, tally->received);
    if (tally->errors)
        printf("%" PRId64 " error%s, ", tally->errors, tally->errors == 1 ? "" : "s");
    if (tool->late)
        printf("%" PRId64 " late, ", tool->late);
    if (tool->duplicates)
        printf("%" PRId64 " duplicate%s, ", tool->duplicates, tool->duplicates == 1 ? "" : "s");
    printf("%.6g%% lost\n", 100.0 * (double)lost / (double)tool->sent);
    for (size_t i = 0; tally->received && i < COUNT_OF(rtts); i++) {
        printf("%s", i == 0 ? "round trip min/mean/max = " : "/");
        print_milliseconds(rtts[i]);
        printf("%s", i + 1 == COUNT_OF(rtts) ? " ms\n" : "");
    }
}

/* The time of the next request. After a stall the pace starts afresh, with no burst. */
static int64_t next_turn(int64_t turn, int64_t interval)
{
    int64_t now = clock_now();
    return turn + interval > now ? turn + interval : now;
}

static bool ping(struct tool *tool)
{
    const struct options *options = &tool->options;
    int64_t start = clock_now();
    int64_t end = options->deadline_ms ? start + options->deadline_ms * MILLISECOND : CLOCK_NEVER;
    int64_t interval = options->interval_ms * MILLISECOND;
    int64_t turn = start + interval;
    if (!tool_send(tool))
        return false;
    show_start(tool);
    struct tally tally = {0};
    while (!tool->interrupted && !tool->failure && clock_now() < end) {
        bool more = options->count == 0 || tool->sent < options->count;
        if (!more && tool->in_flight == 0)
            break;
        bool sending = more && tool->in_flight < SHOTS_MAX && turn < end;
        struct shot shot;
        if (tool_collect(tool, sending ? turn : end, &shot)) {
            count(&tally, tool, &shot.result);
            if (!options->quiet)
                show_shot(tool, &shot);
        } else if (sending && clock_now() >= turn && !tool->interrupted && !tool->failure &&
                   tool_send(tool)) {
            turn = next_turn(turn, interval);
        }
        show_extras(tool);
    }
    if (tool->in_flight == 0)
        tool_linger(tool);
    show_extras(tool);
    show_summary(tool, &tally);
    return tally.received > 0;
}

int main(int argc, char **argv)
{
    return (int)tool_main(&program, ping, argc, argv);
}
