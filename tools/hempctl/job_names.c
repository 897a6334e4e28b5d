#include "tools/hempctl/job_names.h"

#include <stdlib.h>
#include <string.h>

#include "tools/hempctl/traf.h"

bool job_name_find(struct task *task, const char *name, uint32_t *id)
{
    /* An older agent has no table of names, but its declared jobs do have names. */
    static const struct traf_table names = {"names", "named"};
    const struct traf_table *const tables[] = {&names, &traf_jobs};
    const struct hemp_item *reply = NULL;
    char *quoted = hemp_quote(name);
    *id = 0;
    for (size_t i = 0; *name && !reply && i < COUNT_OF(tables); i++) {
        reply = task_ask(task, "traf BEGIN %s BEGIN %s{name(%s)} %s{id} GET-MATCH END END",
                         tables[i]->name, tables[i]->entry, quoted, tables[i]->entry);
        *id = (uint32_t)traf_number(traf_row(reply, tables[i]), "id");
        if (!reply && task->error.failure != HEMP_REFUSED)
            break;
    }
    free(quoted);
    /* Text that makes no valid query, such as one that is too long, is no job's name. */
    return reply || !*name || task->error.failure == HEMP_INVALID;
}

bool job_name_unknown(struct task *task, const char *name)
{
    return task_fail(task, HEMP_REFUSED,
                     "there is no job named \"%s\"; \"hempctl job list\" shows those there are",
                     name);
}

bool job_word_is_id(const char *word)
{
    return !word[strspn(word, "0123456789")];
}

bool job_given(struct task *task, uint32_t *id)
{
    const char *word = task->call->words[0];
    if (job_word_is_id(word))
        return task_id(task, "job", id);
    return job_name_find(task, word, id) && (*id || job_name_unknown(task, word));
}
