/* Reads the objects in a Data section as items, and keeps them or hands them over one by one. */
#ifndef HEMP_CLIENT_OBJECTS_H
#define HEMP_CLIENT_OBJECTS_H

#include "hemp/client/catalog.h"
#include "hemp/client/source.h"

#define OBJECTS_DEPTH_MAX 24
#define OBJECTS_ITEM_MAX 65536             /* octets of a leaf, attributes or an error */
#define OBJECTS_HELD_MAX ((size_t)1 << 30) /* octets of memory for the items that are kept */

/* Set `catalog`, and `root` or `visit` or neither, and leave the rest zero. */
struct objects {
    struct catalog *catalog;
    struct hemp_item *root; /* takes every item */
    hemp_visit_fn *visit;
    void *context;

    bool stopped; /* by `visit` */
    bool refused; /* the data held an error, which is then `refusal` */
    struct wire_error refusal;
    size_t held;
};

/* Reads the contents of `data`, whose header the source has just passed. Attributes also go to the
 * catalog. False where it is malformed or cut off, or was stopped. */
bool objects_read(struct objects *objects, struct source *source, const struct ber_item *data,
                  struct hemp_error *error);

#endif
