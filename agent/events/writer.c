#include "agent/events/writer.h"

#include <stdlib.h>

#include "base/background.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"

#define RETRY_INTERVAL SECOND

struct event_writer {
    struct tree *tree;
    const struct event_log *log;
    struct background *thread;
    struct event *timer;
    uint32_t log_id, serial; /* of the last event that is written */
    bool failing;
    struct error failure;

    /* The thread's, while `busy`. */
    bool busy;
    struct event_database *database;
    struct event_batch batch;
    bool written;
    struct error error;
};

static const struct kept_event *first_unwritten(const struct event_writer *writer)
{
    uint32_t serial = writer->log_id == writer->log->id ? writer->serial : 0;
    return tree_rows_after(&writer->log->rows, &(struct tree_key){.length = 1, .parts = {serial}});
}

static void write_batch(void *argument)
{
    struct event_writer *writer = argument;
    writer->written = event_database_write(writer->database, &writer->batch, &writer->error);
}

static void note_outcome(struct event_writer *writer)
{
    if (writer->written && writer->failing)
        log_info("events are saved again");
    else if (!writer->written && !writer->failing)
        log_warning("%s; new events are kept only in memory until it can be written",
                    writer->error.text);
    writer->failing = !writer->written;
    writer->failure = writer->error;
}

static void end_batch(void *argument)
{
    struct event_writer *writer = argument;
    struct event_batch *batch = &writer->batch;
    note_outcome(writer);
    if (writer->written) {
        writer->log_id = batch->log_id;
        writer->serial = batch->events[batch->count - 1]->serial;
    }
    while (batch->count)
        free(batch->events[--batch->count]);
    writer->busy = false;

    const struct kept_event *next = first_unwritten(writer);
    /* No manager waits for a disk that fails. */
    writer->tree->first_unwritten_event = next && !writer->failing ? max_of(next->id, 1) : 0;
    tree_wake(writer->tree);
    if (next)
        loop_timer_at(writer->timer, writer->failing ? clock_now() + RETRY_INTERVAL : 0);
}

/* False if there is nothing to write. */
static bool begin_batch(struct event_writer *writer, struct background *thread)
{
    const struct event_log *log = writer->log;
    struct event_batch *batch = &writer->batch;
    const struct kept_event *event = first_unwritten(writer);
    if (!event || writer->busy)
        return false;
    batch->log_id = log->id;
    for (; event && batch->count < EVENT_BATCH_MAX; event = tree_rows_next(&log->rows, event))
        batch->events[batch->count++] = kept_event_copy(event);
    for (size_t i = 0; i < EVENT_KINDS; i++)
        batch->oldest[i] = log->kinds[i].count ? STAILQ_FIRST(&log->kinds[i].events)->serial : 0;
    writer->busy = true;
    background_run(thread, write_batch, end_batch, writer);
    return true;
}

static void on_timer(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct event_writer *writer = context;
    begin_batch(writer, writer->thread);
}

struct event_writer *event_writer_start(const struct module_host *host, const struct event_log *log,
                                        struct event_database *database, struct error *error)
{
    struct background *thread = background_start(host->loop, "event log", error);
    if (!thread) {
        event_database_close(database);
        return NULL;
    }
    struct event_writer *writer = alloc_zero(1, sizeof *writer);
    writer->tree = host->tree;
    writer->log = log;
    writer->thread = thread;
    writer->timer = evtimer_new(host->loop, on_timer, writer);
    writer->log_id = log->id;
    writer->serial = log->serial;
    writer->database = database;
    return writer;
}

void event_writer_note(struct event_writer *writer, const struct tree_event *event)
{
    /* The next start counts its serials from the reboot event, so that one is written at once. It
     * also takes the sync that begins SQLite's write-ahead log. */
    if (event->id == 0) {
        begin_batch(writer, NULL);
    } else if (!writer->failing && !writer->tree->first_unwritten_event) {
        writer->tree->first_unwritten_event = event->id;
        event_active(writer->timer, EV_TIMEOUT, 0);
    }
}

const char *event_writer_failure(const struct event_writer *writer)
{
    return writer->failing ? writer->failure.text : NULL;
}

void event_writer_stop(struct event_writer *writer)
{
    if (!writer)
        return;
    background_stop(&writer->thread);
    while (begin_batch(writer, NULL) && !writer->failing)
        continue;
    event_database_close(writer->database);
    event_free(writer->timer);
    free(writer);
}
