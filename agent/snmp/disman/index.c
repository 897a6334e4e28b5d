#include "agent/snmp/disman/index.h"

#include <string.h>

static void append(struct control_row *row, const char *text)
{
    uint8_t length = (uint8_t)strnlen(text, INDEX_TEXT_MAX);
    row->index[row->index_length] = length;
    memcpy(row->index + row->index_length + 1, text, length);
    row->index_length += 1 + length;
}

void index_set(struct control_row *row, const char *owner, const char *name)
{
    row->index_length = 0;
    append(row, owner);
    append(row, name);
}

struct index_texts index_get(const struct control_row *row)
{
    struct index_texts texts = {0};
    const uint8_t *name = row->index + 1 + row->index[0];
    memcpy(texts.owner, row->index + 1, row->index[0]);
    memcpy(texts.name, name + 1, name[0]);
    return texts;
}

void index_add_to_key(const void *row, struct tree_key *key)
{
    const struct control_row *self = row;
    size_t length = self->index_length;
    uint32_t *parts = key->parts + key->length;
    for (size_t i = 0; i < length; i++)
        parts[i] = self->index[i];
    key->length += length;
}
