#include "traf/job/setting_columns.h"

#include <math.h>
#include <string.h>

#include "traf/job/job.h"
#include "traf/job/objects.h"
#include "traf/probes/columns.h"

static size_t offset_of(const struct tree_node *leaf)
{
    return leaf->offset - offsetof(struct job, settings);
}

bool field_is_setting(const struct tree_node *leaf)
{
    return leaf->size && offset_of(leaf) < sizeof(struct job_settings);
}

bool field_is_live(const struct tree_node *leaf)
{
    return leaf->number == COLUMN_COMMENT || leaf->number == COLUMN_PERSISTENT ||
           leaf->number == COLUMN_HISTORY ||
           (leaf->number >= COLUMN_LOSS_THRESHOLD && leaf->number <= COLUMN_HYSTERESIS);
}

void field_read(const struct job_settings *settings, const struct tree_node *leaf,
                struct tree_value *value)
{
    struct tree_node moved = *leaf;
    moved.offset = offset_of(leaf);
    tree_read(&moved, settings, value);
}

void field_write(struct job_settings *settings, const struct tree_node *leaf,
                 const struct tree_value *value)
{
    void *field = (char *)settings + offset_of(leaf);
    if (leaf->type == TREE_TEXT)
        memcpy(field, value->text, value->length + 1);
    else if (leaf->labels == tree_truth)
        *(bool *)field = value->number == TREE_TRUE;
    else if (leaf->size == sizeof(uint8_t))
        *(uint8_t *)field = (uint8_t)value->number;
    else if (leaf->size == sizeof(uint16_t))
        *(uint16_t *)field = (uint16_t)value->number;
    else
        *(uint32_t *)field = (uint32_t)value->number;
}

/* Whether the edit gives one column and not the other. */
static bool gives_only(const struct tree_edit *edit, enum job_column one, enum job_column other)
{
    return tree_edit_value(edit, one) && !tree_edit_value(edit, other);
}

void fields_apply(struct job_settings *settings, const struct tree_edit *edit)
{
    for (size_t i = 0; i < edit->count; i++)
        if (field_is_setting(edit->settings[i].leaf))
            field_write(settings, edit->settings[i].leaf, &edit->settings[i].value);

    if (edit->action == TREE_CREATE && settings->count &&
        gives_only(edit, COLUMN_COUNT, COLUMN_DURATION))
        settings->duration_ms = 0;
    if (settings->size_min > settings->size_max) {
        if (gives_only(edit, COLUMN_SIZE_MIN, COLUMN_SIZE_MAX))
            settings->size_max = settings->size_min;
        if (gives_only(edit, COLUMN_SIZE_MAX, COLUMN_SIZE_MIN))
            settings->size_min = settings->size_max;
    }
    if (gives_only(edit, COLUMN_RATE, COLUMN_BIT_RATE))
        settings->bit_rate = 0;
    if (settings->bit_rate)
        settings->rate = (uint32_t)fmin(ceil(settings_rate(settings)), JOB_RATE_MAX);
}

const struct tree_node *fields_difference(const struct job_settings *a,
                                          const struct job_settings *b, bool fixed_only)
{
    for (struct tree_node **leaf = job_entry.children; *leaf; leaf++) {
        struct tree_value first;
        struct tree_value second;
        if (!field_is_setting(*leaf) || (fixed_only && field_is_live(*leaf)))
            continue;
        field_read(a, *leaf, &first);
        field_read(b, *leaf, &second);
        if (!tree_value_equal((*leaf)->type, &first, &second))
            return *leaf;
    }
    return NULL;
}
