#include "agent/archive/question.h"

#include <stdlib.h>

#include "base/text.h"
#include "traf/job/names.h"

struct path_key path_key_of(const char *name, uint32_t job)
{
    struct path_key key = {.job = *name ? 0 : job};
    text_copy(key.name, sizeof key.name, name);
    return key;
}

struct job *path_key_job(const struct traf *traf, const char *name, uint32_t job)
{
    return name && *name ? names_find(traf, name) : job_find(traf, job);
}

void answer_append(struct archive_answer *answer, const struct archive_row *row)
{
    answer->rows = alloc_append(answer->rows, answer->count, sizeof *row);
    answer->rows[answer->count++] = *row;
}

void archive_row_release(struct archive_row *row)
{
    free(row->name);
    free(row->host);
    free(row->error);
}

void answer_release(struct archive_answer *answer)
{
    for (size_t i = 0; i < answer->count; i++)
        archive_row_release(&answer->rows[i]);
    free(answer->rows);
    *answer = (struct archive_answer){0};
}

void collector_finish(struct collector *collector)
{
    if (collector->rollup.row.periods) {
        struct archive_row sum = rollup_take(&collector->rollup);
        answer_append(collector->answer, &sum);
    }
}

bool collector_add(struct collector *collector, const struct archive_row *row)
{
    struct archive_answer *answer = collector->answer;
    int64_t step = collector->question->step;
    if (step && collector->rollup.row.start / step != row->start / step)
        collector_finish(collector);
    if (answer->count == collector->question->limit) {
        answer->next = row->start;
        return false;
    }
    if (step) {
        rollup_add(&collector->rollup, row);
    } else {
        answer_append(answer, row);
        answer->rows[answer->count - 1].error = row->error ? alloc_text(row->error) : NULL;
    }
    return true;
}
