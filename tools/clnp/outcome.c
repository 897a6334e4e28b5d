#include "tools/clnp/outcome.h"

#include <inttypes.h>

#include "base/text.h"
#include "tools/clnp/naming.h"

bool outcome_shows_life(const struct tool *tool, const struct echo_result *result)
{
    /* A source route may pass through its own target. */
    bool on_the_way =
        tool->request.via_count &&
        (result->reason == CLNP_EXPIRED_IN_TRANSIT ||
         (result->reason >= CLNP_SOURCE_ROUTE_ERROR && result->reason <= CLNP_PATH_NOT_ACCEPTABLE));
    return result->state == ECHO_ANSWERED ||
           (result->state == ECHO_REPORTED && !on_the_way &&
            title_same(&result->responder, &tool->request.destination));
}

char *outcome_error(const struct echo_result *result, char out[ERROR_TEXT_SIZE])
{
    snprintf(out, ERROR_TEXT_SIZE, "0x%02x %s", result->reason, clnp_reason_text(result->reason));
    return out;
}

void print_system(const char *name, const struct nsap *address)
{
    char escaped[TEXT_ESCAPED_SIZE(OSI_NAME_SIZE)];
    char text[NSAP_TEXT_SIZE];
    nsap_format(address, text);
    if (name)
        printf("%s (%s)", text_escape(escaped, sizeof escaped, name, strlen(name)), text);
    else
        printf("%s", text);
}

void print_milliseconds(int64_t microseconds)
{
    printf("%" PRId64 ".%03" PRId64, microseconds / 1000, microseconds % 1000);
}

void print_extras(struct tool *tool, void (*print)(struct tool *tool, const struct extra *extra))
{
    /* While a name is looked up, more may come. */
    for (size_t i = 0; i < tool->extra_count; i++)
        print(tool, &tool->extras[i]);
    tool->extra_count = 0;
}

static void emit_address(struct tool *tool, const char *key, const struct nsap *address)
{
    char text[NSAP_TEXT_SIZE];
    emit_text(&tool->json, key, nsap_format(address, text));
}

void emit_target(struct tool *tool)
{
    emit_address(tool, "destination", &tool->request.destination);
    emit_text(&tool->json, "name", tool->target_name);
    emit_number(&tool->json, "size", tool->request.size);
}

void emit_outcome(struct tool *tool, const struct echo_result *result)
{
    struct emitter *json = &tool->json;
    emit_text(json, "state", tree_label_name(echo_states, result->state));
    if (echo_has_responder(result)) {
        emit_address(tool, "responder", &result->responder);
        emit_text(json, "name", naming_name(tool, &result->responder));
        emit_number(json, "rtt", result->rtt_us);
        emit_number(json, "replyLifetime", result->lifetime);
    }
    if (result->via_skipped)
        emit_number(json, "viaSkipped", result->via_skipped);
    if (echo_has_reason(result)) {
        char text[ERROR_TEXT_SIZE];
        emit_number(json, "reason", result->reason);
        emit_text(json, "error", outcome_error(result, text));
    }
}

void emit_extras(struct tool *tool)
{
    struct emitter *json = &tool->json;
    emit_array(json, "extraReplies");
    for (size_t i = 0; i < tool->extra_count; i++) {
        const struct extra *extra = &tool->extras[i];
        emit_object(json, NULL);
        emit_text(json, "kind", tree_label_name(echo_extra_kinds, extra->reply.kind));
        emit_number(json, "sequence", extra->shot.sequence);
        emit_number(json, "lifetime", extra->shot.lifetime);
        emit_outcome(tool, &extra->reply.result);
        emit_end(json);
    }
    emit_end(json);
    emit_number(json, "late", tool->late);
    emit_number(json, "duplicates", tool->duplicates);
}
