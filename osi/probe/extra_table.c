/* osi.extraReplies: what came for a probe after its outcome. The probe's row may be gone by then.
 */

#include <stdlib.h>

#include "osi/probe/service.h"

#define ROWS_MAX 1024

enum column {
    SERIAL = 1,
    PROBE,
    KIND,
};

struct extra_row {
    struct tree_link link;
    uint32_t serial;
    struct echo_extra extra;
};

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct extra_row *)row)->serial);
}

void osi_extras_init(struct osi_service *service)
{
    service->extras = TREE_ROWS(struct extra_row, link, key_of);
}

static void trim(struct osi_service *service, size_t count)
{
    while (tree_rows_count(&service->extras) > count) {
        void *oldest = tree_rows_first(&service->extras);
        tree_rows_remove(&service->extras, oldest);
        free(oldest);
    }
}

void osi_extras_release(struct osi_service *service)
{
    trim(service, 0);
}

void osi_extras_add(const struct echo_extra *extra, void *context)
{
    struct osi_service *service = context;
    trim(service, service->last_extra == UINT32_MAX ? 0 : ROWS_MAX - 1);
    service->last_extra = service->last_extra % UINT32_MAX + 1;
    struct extra_row *row = alloc_zero(1, sizeof *row);
    *row = (struct extra_row){.serial = service->last_extra, .extra = *extra};
    tree_rows_insert(&service->extras, row);
}

static struct tree_rows *rows(void *context)
{
    return &((struct osi_service *)context)->extras;
}

static bool get_outcome(const void *row, const struct tree_node *leaf, struct tree_value *value)
{
    return osi_outcome_value(&((const struct extra_row *)row)->extra.result, leaf, value);
}

static struct tree_node *columns[] = {
    TREE_NODE(SERIAL, "serial", TREE_UNSIGNED, TREE_FIELD(struct extra_row, serial), .min = 1,
              .max = UINT32_MAX, .description = "Counts the replies in the order of arrival."),
    TREE_NODE(PROBE, "probe", TREE_UNSIGNED, TREE_FIELD(struct extra_row, extra.tag),
              .description = "The id that the request had in the table of probes."),
    TREE_NODE(KIND, "kind", TREE_ENUM, TREE_FIELD(struct extra_row, extra.kind),
              .labels = echo_extra_kinds,
              .description = "Whether it came after the timeout or an error report (late), or "
                             "after an echo response (duplicate)."),
    OSI_OUTCOME_COLUMNS(get_outcome),
    NULL,
};

struct tree_node osi_extras_table = {
    .number = 6,
    .name = "extraReplies",
    .type = TREE_TABLE,
    .flags = TREE_BULKY,
    .children = TREE_CHILDREN(TREE_NODE(1, "extraReply", TREE_ENTRY, .children = columns,
                                        .index = TREE_NUMBERS(SERIAL),
                                        .description = "One echo response or error report.")),
    .rows = rows,
    .description = "The last 1,024 late and duplicate replies to probes.",
};
