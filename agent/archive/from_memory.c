#include "agent/archive/from_memory.h"

#include <stdlib.h>
#include <string.h>

#define REPORT_PERIODS_MAX 10000 /* that one answer reads, since it holds up the loop */

/* One job's periods in turn. */
struct cursor {
    const struct job *job;
    const struct period_row *next;
    struct period_end_mark before;
    bool in_outage;
    struct archive_row row; /* its error is only lent */
};

static struct cursor cursor_of(const struct job *job)
{
    struct tree_key key = {.length = 1, .parts = {job->id}};
    return (struct cursor){job, .next = tree_rows_after(&job_traf(job)->history, &key)};
}

static bool advance(struct cursor *cursor)
{
    const struct period_row *period = cursor->next;
    if (!period || period->job != cursor->job->id)
        return false;
    const struct period_record *record = period_row_read(period);
    cursor->row = archive_row_of(cursor->job, period->number, record, NULL, cursor->before,
                                 cursor->in_outage);
    cursor->row.error = (char *)record->error;
    cursor->before = archive_mark_of(record);
    if (record->health != HEALTH_UNKNOWN)
        cursor->in_outage = record->health == HEALTH_DOWN;
    cursor->next = tree_rows_next(&job_traf(cursor->job)->history, period);
    return true;
}

static bool advance_in_range(struct cursor *cursor, const struct archive_question *question)
{
    while (advance(cursor))
        if (cursor->row.start >= question->since && cursor->row.start < question->until)
            return true;
    return false;
}

static void find_periods(const struct job *job, const struct archive_question *question,
                         struct archive_answer *answer)
{
    struct collector collector = {.question = question, .answer = answer};
    struct cursor cursor = cursor_of(job);
    int64_t surplus = -(int64_t)question->limit;
    for (struct cursor all = cursor;
         question->kind == ARCHIVE_LAST && advance_in_range(&all, question);)
        surplus++;
    while (advance_in_range(&cursor, question))
        if (surplus-- <= 0 && !collector_add(&collector, &cursor.row))
            break;
    collector_finish(&collector);
}

static void find_outages(const struct job *job, const struct archive_question *question,
                         struct archive_answer *answer)
{
    struct collector collector = {.question = question, .answer = answer};
    struct cursor cursor = cursor_of(job);
    char cause[TREE_OCTETS_MAX + 1];
    for (bool more = advance(&cursor); more && cursor.row.start < question->until;
         more = more && advance(&cursor)) {
        struct archive_row outage = {cursor.row.start, cursor.row.end, .error = cause};
        if (!cursor.row.outages)
            continue;
        snprintf(cause, sizeof cause, "%s", cursor.row.error ? cursor.row.error : "");
        while (cursor.in_outage && (more = advance(&cursor)))
            if (cursor.row.health != HEALTH_UNKNOWN)
                outage.end = cursor.in_outage ? cursor.row.end : cursor.row.start;
        if (outage.end >= question->since && !collector_add(&collector, &outage))
            break;
    }
}

static void make_report(const struct traf *traf, const struct archive_question *question,
                        struct archive_answer *answer)
{
    struct tree_key key = {.length = 1, .parts = {(uint32_t)question->resume}};
    const struct job *job = tree_rows_from(&traf->jobs, &key);
    for (size_t read = 0; job && answer->count < question->limit && read < REPORT_PERIODS_MAX;
         job = tree_rows_next(&traf->jobs, job)) {
        struct rollup rollup = {0};
        for (struct cursor cursor = cursor_of(job); advance_in_range(&cursor, question);)
            rollup_add(&rollup, &cursor.row);
        struct archive_row sum = rollup_take(&rollup);
        sum.job = job->id;
        sum.name = alloc_text(job->settings.name);
        sum.host = alloc_text(job->settings.run.host);
        sum.results.type = settings_type(&job->settings);
        answer_append(answer, &sum);
        read += job->history_count;
    }
    answer->next = job ? job->id : 0;
}

void answer_from_memory(const struct traf *traf, const struct archive_question *question,
                        struct archive_answer *answer)
{
    const struct job *job = path_key_job(traf, question->path.name, question->path.job);
    if (question->kind == ARCHIVE_REPORT)
        make_report(traf, question, answer);
    else if (job && question->kind == ARCHIVE_OUTAGES)
        find_outages(job, question, answer);
    else if (job)
        find_periods(job, question, answer);
}
