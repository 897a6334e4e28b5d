#include "agent/store/records.h"

#include <search.h>
#include <stdlib.h>

#include "agent/store/journal.h"
#include "base/util.h"

static int compare(const void *first, const void *second)
{
    const struct record *a = first;
    const struct record *b = second;
    return a->section == b->section ? strcmp(a->key, b->key) : strcmp(a->section, b->section);
}

static const char *intern(struct records *records, const char *section)
{
    for (size_t i = 0; i < records->section_count; i++)
        if (strcmp(records->sections[i], section) == 0)
            return records->sections[i];
    records->sections = alloc_append(records->sections, records->section_count, sizeof(char *));
    return records->sections[records->section_count++] = alloc_text(section);
}

static size_t size_of(const struct record *record)
{
    return strlen(record->section) + strlen(record->key) + strlen(record_text(record)) +
           JOURNAL_LINE_OVERHEAD;
}

static void drop(struct records *records, struct record *record)
{
    records->size -= size_of(record);
    TAILQ_REMOVE(&records->list, record, in_order);
    free(record);
}

void records_set(struct records *records, const char *section, const char *key, const char *text)
{
    size_t key_size = strlen(key) + 1;
    size_t text_size = text ? strlen(text) + 1 : 1;
    struct record *record = alloc_zero(1, sizeof *record + key_size + text_size);
    record->section = intern(records, section);
    memcpy(record->key, key, key_size);
    memcpy(record->key + key_size, text ? text : "", text_size);
    struct record **place = tsearch(record, &records->index, compare);
    if (!place)
        abort();
    struct record *old = *place;
    *place = record;
    records->size += size_of(record);
    if (old == record) {
        TAILQ_INSERT_TAIL(&records->list, record, in_order);
    } else {
        TAILQ_INSERT_BEFORE(old, record, in_order);
        drop(records, old);
    }
    if (!text) {
        tdelete(record, &records->index, compare);
        drop(records, record);
    }
}

void records_init(struct records *records)
{
    *records = (struct records){0};
    TAILQ_INIT(&records->list);
}

void records_release(struct records *records)
{
    tdestroy(records->index, free);
    for (size_t i = 0; i < records->section_count; i++)
        free(records->sections[i]);
    free(records->sections);
}
