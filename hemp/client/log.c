/* Reads an agent's kept events, a page at a time, and finds its place again after a restart. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/crc32.h"
#include "hemp/client/client.h"
#include "hemp/client/cursor.h"
#include "hemp/client/event_parts.h"
#include "hemp/client/failure.h"
#include "hemp/client/item.h"
#include "hemp/codec/wire.h"

#define PAGE 256
#define DATAGRAM_PAGE 4 /* so that a reply is seldom fragmented */
#define QUERY_SIZE 512
#define ROWS_PATH "system.events"

struct hemp_log {
    struct hemp_client *client;
    struct hemp_cursor *cursor;
    size_t line; /* in the cursor, or 0 */
    uint32_t since;

    struct log_position position; /* all zero until the agent has answered */
    int64_t checked_start_ms;     /* the start of the agent for which the position holds, or 0 */
    bool replaced;                /* the next event is the first of another log */

    struct hemp_item *reply;
    const struct hemp_item *next_row;
    struct hemp_event event;
    struct event_parts parts;
};

struct hemp_log *hemp_log_new(struct hemp_client *client, struct hemp_cursor *cursor,
                              uint32_t since)
{
    struct hemp_log *log = alloc_zero(1, sizeof *log);
    log->client = client;
    log->cursor = cursor;
    log->since = since;
    return log;
}

void hemp_log_free(struct hemp_log *log)
{
    if (!log)
        return;
    item_free(log->reply);
    event_parts_release(&log->parts);
    free(log);
}

static uint32_t number_at(const struct hemp_item *item, const char *path)
{
    int64_t number;
    return hemp_item_number(item, path, &number) ? (uint32_t)number : 0;
}

/* Reads who the agent is and, at the same moment, the first `count` events that pass a filter. */
PRINTF_LIKE(4, 5)
static bool ask(struct hemp_log *log, struct hemp_error *error, int count, const char *filter, ...)
{
    char terms[QUERY_SIZE];
    char query[2 * QUERY_SIZE];
    va_list arguments;
    va_start(arguments, filter);
    vsnprintf(terms, sizeof terms, filter, arguments);
    va_end(arguments);
    snprintf(query, sizeof query,
             "system{name startTime serial logId} GET "
             "system BEGIN events BEGIN 0 %d Filter{%s} GET-RANGE END END",
             count, terms);
    item_free(log->reply);
    log->reply =
        hemp_client_query(log->client, query, error) ? client_take_reply(log->client) : NULL;
    error->column = 0;
    if (!log->reply && error->code == WIRE_BAD_OPERAND)
        return failure_set(error, HEMP_REFUSED, "the agent keeps no events; upgrade its hempd");
    return log->reply;
}

static const struct hemp_item *first_row(const struct hemp_log *log)
{
    return hemp_item_first(hemp_item_find(log->reply, ROWS_PATH));
}

static struct log_position origin_of(const struct hemp_log *log)
{
    const char *name = hemp_item_text(log->reply, "system.name");
    return (struct log_position){
        .log_id = number_at(log->reply, "system.logId"),
        .host = name ? crc32_add(0, name, strlen(name)) : 0,
        .start_time_ms = event_time_ms(log->reply, "system.startTime"),
    };
}

/* After a power failure, or from a backup, a log can lose its end and give out those serials again.
 * The position then goes back to the first event of a later start. */
static bool go_back_if_rewound(struct hemp_log *log, int64_t start_ms, struct hemp_error *error)
{
    struct log_position *position = &log->position;
    char then[CLOCK_UTC_SIZE];
    char now[CLOCK_UTC_SIZE];
    if (!ask(log, error, 1, "equal{serial(%" PRIu32 ")}", position->serial))
        return false;
    if (first_row(log) ? event_time_ms(first_row(log), "startTime") == position->start_time_ms
                       : number_at(log->reply, "system.serial") > position->serial)
        return true;
    if (!ask(log, error, 1, "or{greaterOrEqual{startTime(\"%s\")} equal{startTime(\"%s\")}}",
             clock_format_utc(position->start_time_ms + 1, then), clock_format_utc(start_ms, now)))
        return false;
    if (first_row(log))
        position->serial =
            (uint32_t)min_of(position->serial, number_at(first_row(log), "serial") - 1);
    position->start_time_ms = 0;
    return true;
}

/* Fits the position to an agent that is new, or has restarted. */
static bool find_place(struct hemp_log *log, struct log_position origin, struct hemp_error *error)
{
    struct log_position *position = &log->position;
    if (!position->log_id) {
        *position = (struct log_position){origin.log_id, origin.host, .serial = log->since};
        if (log->cursor)
            log->line = cursor_find(log->cursor, client_link(log->client)->name, position);
    }
    if (position->log_id != origin.log_id) {
        *position = (struct log_position){.log_id = origin.log_id};
        log->replaced = true;
    }
    position->host = origin.host;
    if (position->start_time_ms && position->start_time_ms != origin.start_time_ms &&
        !go_back_if_rewound(log, origin.start_time_ms, error))
        return false;
    log->checked_start_ms = origin.start_time_ms;
    return true;
}

static bool read_page(struct hemp_log *log, struct hemp_error *error)
{
    int page = client_link(log->client)->transport == HEMP_UDP ? DATAGRAM_PAGE : PAGE;
    for (int tries = 0; tries < 3; tries++) {
        bool placed = log->checked_start_ms && log->position.serial < UINT32_MAX;
        if (!ask(log, error, placed ? page : 0, "greaterOrEqual{serial(%" PRIu32 ")}",
                 placed ? log->position.serial + 1 : 1))
            return false;
        struct log_position origin = origin_of(log);
        if (origin.log_id == log->position.log_id &&
            origin.start_time_ms == log->checked_start_ms) {
            log->next_row = first_row(log);
            return true;
        }
        if (!find_place(log, origin, error))
            return false;
    }
    return failure_set(error, HEMP_UNREACHABLE, "%s has another log at each request",
                       client_link(log->client)->name);
}

static void read_objects(struct hemp_log *log, const struct hemp_item *row)
{
    static const char *const columns[] = {"objects", "objects2", "objects3"};
    struct ber_writer objects = {0};
    ber_room(&objects, 1);
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        size_t length;
        const uint8_t *octets = hemp_item_octets(row, columns[i], &length);
        ber_put_raw(&objects, octets, length);
    }
    /* An event whose objects cannot be read must not hold up those after it. */
    event_parts_read(&log->parts, &log->event, (int)(number_at(row, "code") & INT32_MAX),
                     objects.data, objects.length, &(struct hemp_error){0});
    ber_writer_release(&objects);
}

static const struct hemp_event *take_row(struct hemp_log *log, struct hemp_error *error)
{
    const struct hemp_item *row = log->next_row;
    const char *text = hemp_item_text(row, "text");
    uint32_t serial = number_at(row, "serial");
    int64_t missed = (int64_t)serial - log->position.serial - 1;
    log->next_row = missed < 0 ? NULL : hemp_item_next(row);
    if (missed < 0) {
        failure_write(error, HEMP_UNREACHABLE, "the agent's events are out of order");
        return NULL;
    }
    log->event = (struct hemp_event){
        .sender = client_link(log->client)->name,
        .key = client_key_name(log->client),
        .id = number_at(row, "id"),
        .missed = missed,
        .first_missed = missed ? log->position.serial + 1 : 0,
        .time_ms = event_time_ms(row, "time"),
        .text = text ? text : "",
        .agent = hemp_item_text(log->reply, "system.name"),
        .start_time_ms = event_time_ms(row, "startTime"),
        .serial = serial,
        .restarted = log->replaced,
    };
    read_objects(log, row);
    log->replaced = false;
    log->position.serial = serial;
    log->position.start_time_ms = log->event.start_time_ms;
    return &log->event;
}

const struct hemp_event *hemp_log_next(struct hemp_log *log, unsigned wait_ms,
                                       struct hemp_error *error)
{
    int64_t deadline = clock_now() + wait_ms * MILLISECOND;
    while (!log->next_row) {
        if (read_page(log, error))
            *error = (struct hemp_error){.text = "there is no new event"};
        int64_t pause = min_of(deadline - clock_now(), HEMP_LOG_POLL_MS * MILLISECOND);
        if (log->next_row)
            break;
        if (pause <= 0)
            return NULL;
        nanosleep((const struct timespec[]){clock_timespec(pause)}, NULL);
    }
    return take_row(log, error);
}

bool hemp_log_acknowledge(struct hemp_log *log, struct hemp_error *error)
{
    /* A log that was replaced stays in the file, so that the next reader hears of that too. */
    return !log->cursor || !log->event.serial || log->replaced ||
           cursor_write(log->cursor, &log->line, client_link(log->client)->name, &log->position,
                        error);
}
