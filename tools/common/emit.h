/* Writes JSON as it is made, so that a result of any size takes no memory. A document is one line.
 *
 * `key` names the member inside an object, and is NULL anywhere else. */
#ifndef TOOLS_EMIT_H
#define TOOLS_EMIT_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define EMIT_DEPTH_MAX 48

/* Set `out`, and leave the rest zero. */
struct emitter {
    FILE *out;
    size_t depth;
    char closers[EMIT_DEPTH_MAX];
    bool comma_due;
};

void emit_object(struct emitter *json, const char *key);
void emit_array(struct emitter *json, const char *key);

bool emit_in_array(const struct emitter *json);

/* Ends the innermost object or array, or all that are open. */
void emit_end(struct emitter *json);
void emit_end_all(struct emitter *json);

/* NULL is null. An octet that is not UTF-8 becomes U+FFFD. */
void emit_text(struct emitter *json, const char *key, const char *text);
void emit_number(struct emitter *json, const char *key, int64_t number);

/* A value that is JSON already, such as true. */
void emit_raw(struct emitter *json, const char *key, const char *value);

#endif
