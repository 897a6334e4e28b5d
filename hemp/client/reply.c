#include "hemp/client/reply.h"

#include <string.h>

#include "hemp/client/failure.h"
#include "hemp/codec/message.h"

#define SECTIONS_MAX 3 /* before Data, in an unsealed message */
#define SECTION_SIZE_MAX 4096

/* A message's sections, and where its objects are to be read. */
struct envelope {
    struct message message;
    struct ber_writer copy; /* of the sections of an unsealed message */
    struct ber_item whole, data;
    uint64_t end; /* the position at which a `whole` of definite length ends */
};

static bool read_sections(struct message *message, uint8_t *octets, size_t size,
                          const struct seal_key *key, struct hemp_error *error)
{
    struct wire_error fault;
    if (!message_read_leader(message, octets, size, &fault))
        return source_malformed(fault.error.text, error);
    if (message->sealed && (!key || strcmp(key->name, message->key_name) != 0 ||
                            !message_unseal(message, key, &fault)))
        return failure_set(error, HEMP_UNREACHABLE,
                           "the reply is sealed with another key, or was altered");
    return message_read_body(message, &fault) || source_malformed(fault.error.text, error);
}

/* The codec reads whole messages, so it gets a copy that has the sections and an empty Data. */
static bool open_plain(struct envelope *envelope, struct source *source, struct hemp_error *error)
{
    ber_open(&envelope->copy, MESSAGE_TAG);
    for (size_t count = 0;; count++) {
        struct ber_item section;
        if (!source_peek(source, &envelope->data, error))
            return false;
        if (envelope->data.tag == MESSAGE_DATA_TAG)
            break;
        if (count == SECTIONS_MAX)
            return source_malformed("expected the data section", error);
        if (!source_take(source, SECTION_SIZE_MAX, &section, error))
            return false;
        ber_put_raw(&envelope->copy, section.start, (size_t)(section.end - section.start));
    }
    source_enter(source, &envelope->data);
    ber_put(&envelope->copy, MESSAGE_DATA_TAG, NULL, 0);
    ber_close(&envelope->copy);
    return read_sections(&envelope->message, envelope->copy.data, envelope->copy.length, NULL,
                         error);
}

static bool close_plain(const struct envelope *envelope, struct source *source,
                        struct hemp_error *error)
{
    struct ber_item end;
    if (!envelope->whole.indefinite)
        return source_position(source) == envelope->end ||
               source_malformed("its length is wrong", error);
    if (!source_peek(source, &end, error))
        return false;
    source_enter(source, &end);
    return end.tag == BER_END || source_malformed("octets follow the data section", error);
}

static bool open_envelope(struct envelope *envelope, struct source *source,
                          const struct seal_key *key, struct hemp_error *error)
{
    struct ber_item *whole = &envelope->whole;
    if (!source_peek(source, whole, error))
        return false;
    if (whole->tag != MESSAGE_TAG)
        return failure_set(error, HEMP_UNREACHABLE,
                           "what answered does not speak HEMP; check the address and the port");
    if (key)
        return source_take(source, REPLY_SEALED_MAX, whole, error) &&
               read_sections(&envelope->message, (uint8_t *)whole->start,
                             (size_t)(whole->end - whole->start), key, error);
    source_enter(source, whole);
    envelope->end = source_position(source) + whole->length;
    return open_plain(envelope, source, error);
}

static bool is_error(const struct message *message)
{
    return message->type == MESSAGE_PROTOCOL_ERROR || message->type == MESSAGE_APPLICATION_ERROR;
}

/* An agent that could not read a request knows neither its id nor its key. */
static bool check_answer(const struct message *message, int64_t id, const struct seal_key *key,
                         struct hemp_error *error)
{
    if (is_error(message) ? message->id != id && message->id != 0
                          : message->id != id || message->type != MESSAGE_REPLY)
        return failure_set(error, HEMP_UNREACHABLE,
                           "what came back is no reply to this request; check the port");
    if (key && !message->sealed && !is_error(message))
        return failure_set(error, HEMP_UNREACHABLE, "the reply is not sealed, and may be forged");
    return true;
}

static bool read_objects(struct envelope *envelope, struct source *source, bool whole,
                         struct objects *objects, struct hemp_error *error)
{
    if (!whole)
        return objects_read(objects, source, &envelope->data, error) &&
               close_plain(envelope, source, error);
    struct ber_item data = {.length = envelope->message.data.length};
    struct source contents = source_of(envelope->message.data.content, data.length);
    return objects_read(objects, &contents, &data, error);
}

/* Whatever else an error message holds is not shown, since it need not be sealed. */
static bool read_refusal(struct envelope *envelope, struct source *source, bool whole,
                         struct objects *objects, struct hemp_error *error)
{
    struct catalog unused = {0};
    struct objects inner = {.catalog = &unused};
    bool read = read_objects(envelope, source, whole, &inner, error);
    catalog_release(&unused);
    objects->refused = read && inner.refused;
    objects->refusal = inner.refusal;
    return read && (inner.refused || source_malformed("an error message holds no error", error));
}

enum reply_result reply_read(struct source *source, int64_t id, const struct seal_key *key,
                             struct objects *objects, struct hemp_error *error)
{
    struct envelope envelope = {0};
    enum reply_result result = REPLY_FOREIGN;
    if (open_envelope(&envelope, source, key, error) &&
        check_answer(&envelope.message, id, key, error)) {
        bool read = is_error(&envelope.message)
                        ? read_refusal(&envelope, source, key, objects, error)
                        : read_objects(&envelope, source, key, objects, error);
        result = read ? REPLY_READ : REPLY_BROKEN;
    }
    ber_writer_release(&envelope.copy);
    return result;
}
