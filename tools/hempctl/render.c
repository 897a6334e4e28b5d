#include "tools/hempctl/render.h"

#include <stdlib.h>
#include <string.h>

static bool is_leaf(const struct hemp_item *item)
{
    return hemp_item_kind(item) >= HEMP_NUMBER;
}

/* Text as it was sent, unless that is not text. */
static const char *raw_text(const struct hemp_item *leaf)
{
    size_t length;
    const char *text = (const char *)hemp_item_octets(leaf, NULL, &length);
    bool sound = hemp_item_kind(leaf) == HEMP_TEXT && text && strlen(text) == length;
    return sound ? text : hemp_item_text(leaf, NULL);
}

void render_json(struct emitter *json, const char *key, const struct hemp_item *item)
{
    int64_t number;
    if (hemp_item_kind(item) == HEMP_NUMBER && hemp_item_number(item, NULL, &number)) {
        emit_number(json, key, number);
    } else if (is_leaf(item)) {
        emit_text(json, key, raw_text(item));
    } else {
        render_json_step(json, key, HEMP_ENTER, item);
        render_json_members(json, item);
        emit_end(json);
    }
}

void render_json_members(struct emitter *json, const struct hemp_item *item)
{
    for (const struct hemp_item *in = hemp_item_first(item); in; in = hemp_item_next(in))
        render_json(json, emit_in_array(json) ? NULL : hemp_item_name(in), in);
}

void render_json_step(struct emitter *json, const char *key, enum hemp_step step,
                      const struct hemp_item *item)
{
    if (emit_in_array(json))
        key = NULL;
    if (step == HEMP_WHOLE)
        render_json(json, key, item);
    else if (step == HEMP_LEAVE)
        emit_end(json);
    else if (hemp_item_kind(item) == HEMP_TABLE)
        emit_array(json, key);
    else
        emit_object(json, key);
}

void render_notation(FILE *out, const struct hemp_item *item)
{
    fputs(hemp_item_name(item), out);
    if (!is_leaf(item)) {
        putc('{', out);
        for (const struct hemp_item *in = hemp_item_first(item); in; in = hemp_item_next(in)) {
            render_notation(out, in);
            fputs(hemp_item_next(in) ? " " : "", out);
        }
        putc('}', out);
        return;
    }
    const char *text = raw_text(item);
    char *quoted = text && hemp_item_kind(item) == HEMP_TEXT ? hemp_quote(text) : NULL;
    fprintf(out, "(%s)", quoted ? quoted : text ? text : "");
    free(quoted);
}
