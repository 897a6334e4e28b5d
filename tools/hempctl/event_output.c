#include "tools/hempctl/event_output.h"

#include <inttypes.h>

#include "base/address.h"
#include "tools/hempctl/render.h"
#include "tools/hempctl/words.h"

#define ORIGIN_SIZE (WORDS_SIZE + 2 * HOST_TEXT_SIZE)

static void emit_if_known(struct emitter *json, const char *key, int64_t number)
{
    if (number)
        emit_number(json, key, number);
    else
        emit_text(json, key, NULL);
}

void event_print_json(FILE *out, const struct hemp_event *event)
{
    struct emitter json = {.out = out};
    emit_object(&json, NULL);
    emit_text(&json, "sender", event->sender);
    emit_text(&json, "agent", event->agent);
    emit_if_known(&json, "startTime", event->start_time_ms);
    emit_if_known(&json, "serial", event->serial);
    emit_number(&json, "id", event->id);
    emit_number(&json, "code", event->code);
    emit_text(&json, "name", event->name);
    emit_number(&json, "time", event->time_ms);
    emit_text(&json, "text", event->text);
    emit_text(&json, "key", event->key);
    emit_number(&json, "missed", event->missed);
    if (event->missed)
        emit_number(&json, "firstMissed", event->first_missed);
    emit_raw(&json, "restarted", event->restarted ? "true" : "false");
    render_json(&json, "objects", event->objects);
    emit_end(&json);
}

static void print_missed(FILE *out, const struct hemp_event *event)
{
    if (event->missed == 1)
        fprintf(out, "gap: missed event %" PRId64, event->first_missed);
    else
        fprintf(out, "gap: missed %" PRId64 " events, %" PRId64 " to %" PRId64, event->missed,
                event->first_missed, event->first_missed + (event->missed - 1));
}

static void print_kept_gap(FILE *out, const char *origin, const struct hemp_event *event)
{
    if (event->restarted)
        fprintf(out, "%sgap: the agent has begun a new log; what was unread in the old is lost\n",
                origin);
    if (!event->missed)
        return;
    fputs(origin, out);
    print_missed(out, event);
    fputs(", which the agent no longer has\n", out);
}

/* Across a restart the missed events have two numberings, so only their count is told. */
static void print_pushed_gap(FILE *out, const char *origin, const struct hemp_event *event)
{
    if (!event->missed && !event->restarted)
        return;
    fputs(origin, out);
    if (event->restarted && event->start_time_ms) {
        if (event->missed)
            fprintf(out, "gap: missed %" PRId64 " event%s; ", event->missed,
                    event->missed == 1 ? "" : "s");
        fprintf(out, "the agent restarted at %s\n",
                words_time(event->start_time_ms / 1000, "%F %T", WORDS));
    } else {
        print_missed(out, event);
        fputs(event->code == HEMP_EVENT_REBOOT ? ", before the reboot\n" : "\n", out);
    }
}

void event_print_text(FILE *out, const struct hemp_event *event, unsigned style)
{
    char origin[ORIGIN_SIZE];
    bool kept = style & EVENT_KEPT;
    bool with_sender = style & EVENT_WITH_SENDER;
    snprintf(origin, sizeof origin, "%s.%03d  %s%s",
             words_time(event->time_ms / 1000, "%F %T", WORDS), (int)(event->time_ms % 1000),
             with_sender ? event->sender : "", with_sender ? "  " : "");
    (kept ? print_kept_gap : print_pushed_gap)(out, origin, event);
    if (event->code == HEMP_EVENT_HEARTBEAT && !(style & EVENT_WITH_OBJECTS))
        return;
    fprintf(out, "%s#%-3" PRId64 " %-20s  %s", origin, kept ? event->serial : event->id,
            event->name, event->text);
    fprintf(out, with_sender && event->agent ? "  [%s]\n" : "\n", event->agent);
    for (const struct hemp_item *item = hemp_item_first(event->objects);
         item && (style & EVENT_WITH_OBJECTS); item = hemp_item_next(item)) {
        fputs("    ", out);
        render_notation(out, item);
        putc('\n', out);
    }
}
