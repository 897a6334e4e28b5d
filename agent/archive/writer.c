#include "agent/archive/writer.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "base/background.h"
#include "base/log.h"
#include "base/loop.h"

#define WRITE_DELAY SECOND /* for which periods gather, and after which a failure is retried */
#define IDLE_TRIM_INTERVAL (60 * SECOND)
#define TRIM_TIME_MAX (200 * MILLISECOND) /* before the next periods have their turn */
#define BATCH_MAX 50000                   /* periods */
#define QUEUE_SIZE_MAX (INT64_C(32) << 20)
#define NICENESS 10

struct archive_writer {
    struct background *thread;
    struct event *timer;
    const struct archive_limits *limits;
    struct writer_status *status;
    struct period_queue queue;
    int64_t queue_size; /* in octets, with the batch */
    bool overflowing;

    /* The thread's, while `busy`. */
    bool busy;
    struct archive_database database;
    struct trimmer trimmer;
    struct archive_limits batch_limits;
    struct period_queue batch;
    bool written, trimmed, more_to_trim;
    int64_t size_kib;
    struct error error;
};

/* Short of CPU, measuring comes before saving. On Linux this is of the calling thread alone. */
static void give_way(void *argument UNUSED)
{
    setpriority(PRIO_PROCESS, 0,
                (int)min_of(getpriority(PRIO_PROCESS, 0) + NICENESS, PRIO_MAX - 1));
}

static void write_batch(void *argument)
{
    struct archive_writer *writer = argument;
    struct archive_database *database = &writer->database;
    writer->written = archive_database_open(database, true, &writer->error) &&
                      (STAILQ_EMPTY(&writer->batch) ||
                       queued_periods_write(database, &writer->batch, &writer->error));
    int64_t deadline = clock_now() + TRIM_TIME_MAX;
    writer->trimmed = writer->written;
    writer->more_to_trim = writer->batch_limits.age;
    while (writer->trimmed && writer->more_to_trim && clock_now() < deadline)
        writer->trimmed =
            archive_trim(database, &writer->trimmer, &writer->batch_limits,
                         clock_wall() / MILLISECOND, &writer->more_to_trim, &writer->error);
    writer->size_kib = sqlite_file_size(&database->file) / 1024;
}

/* Frees the periods, and returns how many there were. */
static int64_t empty(struct archive_writer *writer, struct period_queue *queue)
{
    int64_t count = 0;
    for (struct queued_period *period; (period = STAILQ_FIRST(queue)); count++) {
        STAILQ_REMOVE_HEAD(queue, link);
        writer->queue_size -= period->size;
        free(period);
    }
    writer->status->queued -= count;
    return count;
}

static void drop_all(struct archive_writer *writer)
{
    writer->status->dropped += empty(writer, &writer->batch) + empty(writer, &writer->queue);
}

static void note_outcome(struct archive_writer *writer)
{
    struct writer_status *status = writer->status;
    status->size_kib = writer->size_kib;
    status->given_up = writer->database.file.unusable;
    if (status->given_up)
        log_warning("%s; no history is saved until the next start", writer->error.text);
    else if (!writer->trimmed && !*status->failure.text)
        log_warning("%s; new history waits in memory until it can be written", writer->error.text);
    else if (writer->trimmed && *status->failure.text)
        log_info("history is saved again");
    status->failure = writer->trimmed ? (struct error){""} : writer->error;
}

static void end_batch(void *argument)
{
    struct archive_writer *writer = argument;
    writer->busy = false;
    note_outcome(writer);
    if (writer->written)
        writer->status->written += empty(writer, &writer->batch);
    if (writer->status->given_up) {
        drop_all(writer);
        return;
    }
    bool behind = writer->more_to_trim ||
                  memcmp(&writer->batch_limits, writer->limits, sizeof *writer->limits) != 0 ||
                  writer->status->queued >= BATCH_MAX;
    int64_t delay = writer->trimmed && behind                    ? 0
                    : !writer->trimmed || writer->status->queued ? WRITE_DELAY
                                                                 : IDLE_TRIM_INTERVAL;
    writer->overflowing &= writer->status->queued >= BATCH_MAX;
    loop_timer_at(writer->timer, clock_now() + delay);
}

/* A batch that could not be written is tried again as it is. */
static void begin_batch(struct archive_writer *writer)
{
    size_t room = STAILQ_EMPTY(&writer->batch) ? BATCH_MAX : 0;
    for (struct queued_period *period; room && (period = STAILQ_FIRST(&writer->queue)); room--) {
        STAILQ_REMOVE_HEAD(&writer->queue, link);
        STAILQ_INSERT_TAIL(&writer->batch, period, link);
    }
    writer->batch_limits = *writer->limits;
    writer->busy = true;
    background_run(writer->thread, write_batch, end_batch, writer);
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct archive_writer *writer = context;
    if (!writer->busy && !writer->status->given_up &&
        (writer->limits->age || writer->status->queued))
        begin_batch(writer);
}

void archive_writer_wake(struct archive_writer *writer)
{
    loop_timer_at(writer->timer, 0);
}

struct archive_writer *archive_writer_start(struct event_base *loop, const struct sqlite_file *file,
                                            const struct archive_limits *limits,
                                            struct writer_status *status, struct error *error)
{
    struct background *thread = background_start(loop, "history", error);
    if (!thread)
        return NULL;
    struct archive_writer *writer = alloc_zero(1, sizeof *writer);
    writer->thread = thread;
    writer->timer = evtimer_new(loop, on_timer, writer);
    writer->limits = limits;
    writer->status = status;
    writer->database.file = *file;
    status->size_kib = sqlite_file_size(file) / 1024;
    STAILQ_INIT(&writer->queue);
    STAILQ_INIT(&writer->batch);
    background_run(thread, give_way, NULL, NULL);
    archive_writer_wake(writer);
    return writer;
}

void archive_writer_add(struct archive_writer *writer, struct queued_period *period)
{
    struct writer_status *status = writer->status;
    if (status->given_up || writer->queue_size + period->size > QUEUE_SIZE_MAX) {
        if (!status->given_up && !writer->overflowing)
            log_warning("too much history waits for the disk, so new periods are not saved");
        writer->overflowing = true;
        status->dropped++;
        free(period);
        return;
    }
    STAILQ_INSERT_TAIL(&writer->queue, period, link);
    writer->queue_size += period->size;
    if (status->queued++ == 0)
        loop_timer_at(writer->timer, clock_now() + WRITE_DELAY);
}

void archive_writer_stop(struct archive_writer *writer)
{
    if (!writer)
        return;
    background_stop(&writer->thread);
    for (bool good = true; good && writer->status->queued; good = writer->written)
        begin_batch(writer);
    drop_all(writer);
    sqlite_file_close(&writer->database.file);
    event_free(writer->timer);
    free(writer);
}
