/* The records that the state file holds, each as the text of its JSON, in the order in which their
 * keys first came. There may be one for each of a million jobs, so each is one allocation. */
#ifndef AGENT_STORE_RECORDS_H
#define AGENT_STORE_RECORDS_H

#include <stddef.h>
#include <string.h>
#include <sys/queue.h>

struct record {
    TAILQ_ENTRY(record) in_order;
    const char *section;
    char key[]; /* and then the text */
};

struct records {
    TAILQ_HEAD(, record) list;
    void *index;
    char **sections;
    size_t section_count;
    size_t size; /* about that of a file with just these */
};

void records_init(struct records *records);
void records_release(struct records *records);

/* A NULL text forgets the key. */
void records_set(struct records *records, const char *section, const char *key, const char *text);

static inline const char *record_text(const struct record *record)
{
    return record->key + strlen(record->key) + 1;
}

#endif
