#include "hemp/client/inbox.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "hemp/client/event_parts.h"
#include "hemp/client/failure.h"
#include "hemp/client/secret.h"
#include "hemp/client/senders.h"
#include "hemp/codec/message.h"

struct seen_seal {
    uint8_t salt[SEAL_SALT_SIZE]; /* first, since it is the key of the search tree */
    int64_t time_ms;
    STAILQ_ENTRY(seen_seal) by_arrival;
};

struct inbox {
    const struct hemp_secret *keys;
    void *seals;
    STAILQ_HEAD(, seen_seal) oldest_seals;
    size_t seal_count;
    int64_t forgotten_ms; /* the latest time of a seal that is no longer remembered */

    struct senders senders;

    /* The last event, and what it points to. */
    struct hemp_event event;
    struct wire_event header;
    struct event_parts parts;
    char sender_text[ADDRESS_TEXT_SIZE];
};

struct inbox *inbox_new(const struct hemp_secret *keys)
{
    struct inbox *inbox = alloc_zero(1, sizeof *inbox);
    inbox->keys = keys;
    STAILQ_INIT(&inbox->oldest_seals);
    return inbox;
}

void inbox_free(struct inbox *inbox)
{
    tdestroy(inbox->seals, free);
    event_parts_release(&inbox->parts);
    free(inbox);
}

static int compare_salts(const void *a, const void *b)
{
    return memcmp(a, b, SEAL_SALT_SIZE);
}

static void forget_seals(struct inbox *inbox, int64_t now_ms)
{
    struct seen_seal *seal;
    while ((seal = STAILQ_FIRST(&inbox->oldest_seals)) &&
           (seal->time_ms < now_ms - SEAL_WINDOW_MS || inbox->seal_count == INBOX_SEALS_MAX)) {
        if (seal->time_ms > inbox->forgotten_ms)
            inbox->forgotten_ms = seal->time_ms;
        STAILQ_REMOVE_HEAD(&inbox->oldest_seals, by_arrival);
        tdelete(seal, &inbox->seals, compare_salts);
        inbox->seal_count--;
        free(seal);
    }
}

/* For a message that has proved genuine. */
static bool check_fresh(struct inbox *inbox, const struct message *message, int64_t now_ms,
                        struct error *why)
{
    forget_seals(inbox, now_ms);
    if (message->time_ms < now_ms - SEAL_WINDOW_MS || message->time_ms > now_ms + SEAL_WINDOW_MS)
        return error_set(why, "its time is more than %d s off: a replay, or a wrong clock",
                         SEAL_WINDOW_MS / 1000);
    if (message->time_ms <= inbox->forgotten_ms ||
        tfind(message->salt, &inbox->seals, compare_salts))
        return error_set(why, "it is a replay of an earlier event");
    struct seen_seal *seal = alloc_zero(1, sizeof *seal);
    memcpy(seal->salt, message->salt, SEAL_SALT_SIZE);
    seal->time_ms = message->time_ms;
    if (!tsearch(seal, &inbox->seals, compare_salts))
        abort();
    STAILQ_INSERT_TAIL(&inbox->oldest_seals, seal, by_arrival);
    inbox->seal_count++;
    return true;
}

static bool check_seal(struct inbox *inbox, struct message *message, int64_t now_ms,
                       struct error *why)
{
    struct wire_error fault;
    if (!message->sealed)
        return !inbox->keys || error_set(why, "it is not sealed");
    const struct seal_key *key = inbox->keys ? secret_key_named(inbox->keys, message->key_name) : 0;
    if (!key)
        return error_set(why, "it is sealed with the key \"%s\", which this monitor was not given",
                         message->key_name);
    if (!message_unseal(message, key, &fault))
        return error_set(why, "it is forged or altered, or the agent's key \"%s\" is another",
                         key->name);
    inbox->event.key = key->name;
    return check_fresh(inbox, message, now_ms, why);
}

static bool read_data(struct inbox *inbox, const struct message *message, struct error *why)
{
    struct ber_reader reader = ber_inside(&message->data);
    struct ber_item header;
    if (message->type != MESSAGE_EVENT || message->id < 0 || !ber_next(&reader, &header) ||
        header.tag != WIRE_EVENT || !wire_read_event(&header, &inbox->header) ||
        inbox->header.code < 0 || inbox->header.code > INT32_MAX || inbox->header.time_ms < 0)
        return error_set(why, "it is not an event");

    struct hemp_error fault;
    return event_parts_read(&inbox->parts, &inbox->event, (int)inbox->header.code, reader.at,
                            (size_t)(reader.end - reader.at), &fault) ||
           error_set(why, "%s", fault.text);
}

static bool read_event(struct inbox *inbox, uint8_t *octets, size_t size, int64_t now_ms,
                       struct error *why)
{
    struct message message;
    struct wire_error fault;
    if (!message_read_leader(&message, octets, size, &fault))
        return error_set(why, "%s", fault.error.text);
    if (!check_seal(inbox, &message, now_ms, why))
        return false;
    if (!message_read_body(&message, &fault))
        return error_set(why, "%s", fault.error.text);
    inbox->event.id = message.id;
    return read_data(inbox, &message, why);
}

const struct hemp_event *inbox_take(struct inbox *inbox, uint8_t *octets, size_t size,
                                    const struct address *from, int64_t now_ms,
                                    struct hemp_error *error)
{
    struct hemp_event *event = &inbox->event;
    struct error why;
    *event = (struct hemp_event){
        .sender = address_format(from, inbox->sender_text),
        .text = inbox->header.text,
    };
    if (!read_event(inbox, octets, size, now_ms, &why)) {
        failure_write(error, HEMP_REFUSED, "rejected a message from %s: %s", event->sender,
                      why.text);
        return NULL;
    }
    event->time_ms = inbox->header.time_ms;
    event->start_time_ms = event_time_ms(event->objects, "system.startTime");
    event->agent = hemp_item_text(event->objects, "system.name");
    hemp_item_number(event->objects, "system.serial", &event->serial);
    senders_follow(&inbox->senders, from, event);
    return event;
}
