/* Prints any item, as JSON or in the notation of queries. */
#ifndef HEMPCTL_RENDER_H
#define HEMPCTL_RENDER_H

#include "hemp/client/hemp.h"
#include "tools/common/emit.h"

/* An item and all in it. A table is an array, a leaf with no value is null, and the rest are
 * objects. */
void render_json(struct emitter *json, const char *key, const struct hemp_item *item);

/* The same for one step of a stream. */
void render_json_step(struct emitter *json, const char *key, enum hemp_step step,
                      const struct hemp_item *item);

/* What is in an item, into the object or array that is open. */
void render_json_members(struct emitter *json, const struct hemp_item *item);

/* An item on one line, in the notation of queries. */
void render_notation(FILE *out, const struct hemp_item *item);

#endif
