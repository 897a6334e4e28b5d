#include "tools/common/emit.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

#include "base/text.h"

#define REPLACEMENT_CHARACTER 0xfffd

/* All but printable ASCII is escaped, so that JSON is as safe on a terminal as text is. */
static void write_character(FILE *out, uint32_t character)
{
    if (character > 0xffff) {
        write_character(out, 0xd800 + ((character - 0x10000) >> 10));
        write_character(out, 0xdc00 + (character & 0x3ff));
    } else if (character < ' ' || character > '~') {
        fprintf(out, "\\u%04" PRIx32, character);
    } else {
        if (character == '"' || character == '\\')
            putc_unlocked('\\', out);
        putc_unlocked((int)character, out);
    }
}

static void write_string(FILE *out, const char *text)
{
    putc_unlocked('"', out);
    for (size_t left = strlen(text), length; left; text += length, left -= length) {
        uint32_t character = (uint8_t)*text;
        length = character < 0x80 ? 1 : text_decode(text, left, &character);
        write_character(out, length ? character : REPLACEMENT_CHARACTER);
        length += !length;
    }
    putc_unlocked('"', out);
}

static void begin_value(struct emitter *json, const char *key)
{
    if (json->comma_due)
        fputs_unlocked(", ", json->out);
    if (key) {
        write_string(json->out, key);
        fputs_unlocked(": ", json->out);
    }
}

static void end_value(struct emitter *json)
{
    json->comma_due = json->depth > 0;
    if (json->depth == 0)
        putc_unlocked('\n', json->out);
}

static void open_brackets(struct emitter *json, const char *key, const char brackets[2])
{
    assert(json->depth < EMIT_DEPTH_MAX);
    begin_value(json, key);
    putc_unlocked(brackets[0], json->out);
    json->closers[json->depth++] = brackets[1];
    json->comma_due = false;
}

void emit_object(struct emitter *json, const char *key)
{
    open_brackets(json, key, "{}");
}

void emit_array(struct emitter *json, const char *key)
{
    open_brackets(json, key, "[]");
}

bool emit_in_array(const struct emitter *json)
{
    return json->depth > 0 && json->closers[json->depth - 1] == ']';
}

void emit_end(struct emitter *json)
{
    assert(json->depth > 0);
    putc_unlocked(json->closers[--json->depth], json->out);
    end_value(json);
}

void emit_end_all(struct emitter *json)
{
    while (json->depth)
        emit_end(json);
}

void emit_raw(struct emitter *json, const char *key, const char *value)
{
    begin_value(json, key);
    fputs_unlocked(value, json->out);
    end_value(json);
}

void emit_text(struct emitter *json, const char *key, const char *text)
{
    begin_value(json, key);
    if (text)
        write_string(json->out, text);
    else
        fputs_unlocked("null", json->out);
    end_value(json);
}

void emit_number(struct emitter *json, const char *key, int64_t number)
{
    begin_value(json, key);
    fprintf(json->out, "%" PRId64, number);
    end_value(json);
}
