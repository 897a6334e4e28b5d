#include "agent/archive/archive.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "agent/archive/from_disk.h"
#include "agent/archive/from_memory.h"
#include "base/background.h"
#include "base/loop.h"

struct archive_request {
    struct archive *archive;
    struct archive_question question;
    archive_answer_fn *done;
    void *context;
    struct event *turn; /* where no thread works on it */
    struct archive_reader *reader;
    atomic_bool cancelled;
    bool answered; /* from disk */
    struct archive_answer answer;
    struct error failure;
};

static bool is_recorded(const struct job *job)
{
    const struct job_settings *settings = &job->settings;
    return *settings->name || settings->interval_ms || run_settings_endless(&settings->run);
}

static void on_period(struct period_watcher *watcher, const struct job *job,
                      const struct period_record *record, const struct histogram *histogram)
{
    struct archive *archive = CONTAINER_OF(watcher, struct archive, watcher);
    if (archive->limits.age && is_recorded(job))
        archive_writer_add(archive->writer, queued_period_create(job, record, histogram));
}

bool archive_start(struct archive *archive, struct error *error)
{
    if (!*archive->file.path)
        return true;
    archive->writer = archive_writer_start(archive->loop, &archive->file, &archive->limits,
                                           &archive->status, error);
    archive->watcher.ended = on_period;
    archive->traf->period_watcher = archive->writer ? &archive->watcher : NULL;
    return archive->writer;
}

void archive_stop(struct archive *archive)
{
    archive->traf->period_watcher = NULL;
    for (size_t i = 0; i < LANE_COUNT; i++) {
        background_stop(&archive->readers[i].thread);
        sqlite_file_close(&archive->readers[i].database.file);
    }
    archive_writer_stop(archive->writer);
}

/* A report has the paths that were watched, and those that are now. A job that had no name and is
 * gone means nothing to a reader. */
static void finish_report(const struct traf *traf, struct archive_answer *answer)
{
    size_t kept = 0;
    for (size_t i = 0; i < answer->count; i++) {
        struct archive_row *row = &answer->rows[i];
        const struct job *job = path_key_job(traf, row->name, (uint32_t)row->job);
        row->job = job ? job->id : 0;
        /* An outage that began earlier counts too. */
        row->outages = max_of(row->outages, row->periods_down || row->down_time);
        if (job ? is_recorded(job) && (row->periods || job->state == JOB_STARTED)
                : row->periods && *row->name)
            answer->rows[kept++] = *row;
        else
            archive_row_release(row);
    }
    answer->count = kept;
}

static void finish_rows(const struct traf *traf, const struct archive_question *question,
                        struct archive_answer *answer)
{
    const struct job *job = path_key_job(traf, question->path.name, question->path.job);
    for (size_t i = 0; i < answer->count; i++) {
        struct archive_row *row = &answer->rows[i];
        row->job = job ? job->id : 0;
        if (question->kind == ARCHIVE_OUTAGES) {
            row->health = HEALTH_DOWN;
            row->down_time = row->end - row->start;
            row->outages = 1;
        }
    }
}

static struct error warning_for(const struct archive_request *request)
{
    const struct writer_status *status = &request->archive->status;
    struct error warning = *status->failure.text ? status->failure : request->failure;
    if (!*warning.text && status->dropped)
        error_write(&warning, "%lld could not be saved since the agent started",
                    (long long)status->dropped);
    return warning;
}

static void deliver(void *argument)
{
    struct archive_request *request = argument;
    const struct archive *archive = request->archive;
    struct archive_answer *answer = &request->answer;
    if (!request->answered || request->cancelled)
        answer_release(answer);
    if (!request->cancelled) {
        if (!request->answered)
            answer_from_memory(archive->traf, &request->question, answer);
        if (request->question.kind == ARCHIVE_REPORT)
            finish_report(archive->traf, answer);
        else if (answer->count)
            finish_rows(archive->traf, &request->question, answer);
        answer->warning = warning_for(request);
        request->done(answer, request->context);
    }
    if (request->turn)
        event_free(request->turn);
    free(request);
}

static void on_turn(evutil_socket_t fd UNUSED, short what UNUSED, void *request)
{
    deliver(request);
}

static void read_disk(void *argument)
{
    struct archive_request *request = argument;
    request->answered =
        !request->cancelled && answer_from_disk(&request->reader->database, &request->question,
                                                &request->answer, &request->failure);
}

/* NULL where the question is not for the disk. */
static struct archive_reader *
reader_for(struct archive *archive, const struct archive_question *question, struct error *error)
{
    bool is_report = question->kind == ARCHIVE_REPORT;
    struct archive_reader *reader = &archive->readers[is_report ? LANE_REPORT : LANE_PATH];
    const struct job *job = path_key_job(archive->traf, question->path.name, question->path.job);
    if (!archive->writer || !archive->limits.age || archive->status.given_up ||
        archive->status.size_kib == 0 || (!is_report && job && !is_recorded(job)))
        return NULL;
    if (!reader->thread) {
        reader->database.file = archive->file;
        reader->thread = background_start(archive->loop, "history reader", error);
    }
    return reader->thread ? reader : NULL;
}

struct archive_request *archive_ask(struct archive *archive,
                                    const struct archive_question *question,
                                    archive_answer_fn *done, void *context)
{
    struct archive_request *request = alloc_zero(1, sizeof *request);
    *request = (struct archive_request){archive, *question, done, .context = context};
    struct archive_question *own = &request->question;
    if (own->kind != ARCHIVE_PERIODS)
        own->step = 0;
    if (own->kind != ARCHIVE_REPORT)
        own->since = max_of(own->since, own->resume);
    request->reader = reader_for(archive, own, &request->failure);
    if (request->reader) {
        own->since = max_of(own->since, clock_wall() / MILLISECOND - archive->limits.age);
        background_run(request->reader->thread, read_disk, deliver, request);
    } else {
        request->turn = evtimer_new(archive->loop, on_turn, request);
        loop_timer_at(request->turn, 0);
    }
    return request;
}

void archive_cancel(struct archive_request *request)
{
    if (!request)
        return;
    request->cancelled = true;
    if (request->turn)
        deliver(request);
}
