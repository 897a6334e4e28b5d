#include "hemp/codec/message.h"

#include <inttypes.h>
#include <string.h>

#include "hemp/codec/asn1_sequence.h"

#define SECTION(number) (BER_CONTEXT | BER_CONSTRUCTED | (number))
#define ENCRYPT_TAG SECTION(0)
#define REPLY_ENCRYPT_TAG SECTION(1)
#define AUTHENTICATE_TAG SECTION(2)
#define HEADER_TAG SECTION(3)

/* The three optional sections have one shape: a type, and data that depends on it. */
struct section_form {
    const char *asn1_type, *type_name, *data_name;
};

static const struct section_form encrypt_form = {"HEMP.EncryptSection", "encryptType",
                                                 "encryptData"};
static const struct section_form reply_form = {"HEMP.ReplyEncryptSection", "replyEncryptType",
                                               "replyEncryptData"};
static const struct section_form authenticate_form = {"HEMP.AuthenticateSection",
                                                      "authenticateType", "authenticateData"};

static bool malformed(const struct message *message, struct ber_fault fault,
                      struct wire_error *failure)
{
    return wire_fail(failure, WIRE_BAD_FORMAT, fault.at - message->start, "%s", fault.why);
}

/* Fails with the reader's encoding error if it has one, and otherwise with `why`. */
static bool unexpected(const struct message *message, const char *why, struct wire_error *failure)
{
    const struct ber_reader *body = &message->body;
    return malformed(message, body->fault.why ? body->fault : (struct ber_fault){body->at, why},
                     failure);
}

/* Takes the next section if it has this tag. */
static bool take(struct message *message, uint32_t tag, struct ber_item *section)
{
    struct ber_item item;
    if (!ber_next(&message->body, &item))
        return false;
    if (item.tag == tag)
        *section = item;
    else
        message->body.at = item.start;
    return item.tag == tag;
}

static bool read_section(const struct message *message, const struct section_form *form,
                         const struct ber_item *section, int64_t *type, struct ber_item *data,
                         struct wire_error *failure)
{
    const struct sequence_member members[] = {
        {form->type_name, .number = type},
        {form->data_name, .any = data},
        {0},
    };
    struct ber_fault fault;
    return sequence_read(form->asn1_type, section, members, &fault) ||
           malformed(message, fault, failure);
}

/* Terminates a key name. One that is too long or holds a NUL becomes empty, and matches no key. */
static void end_name(char name[SEAL_NAME_MAX + 1], size_t length)
{
    name[length > SEAL_NAME_MAX || memchr(name, 0, length) ? 0 : length] = 0;
}

static bool read_seal(struct message *message, struct wire_error *failure)
{
    int64_t type;
    struct ber_item data;
    if (!read_section(message, &encrypt_form, &message->seal_section, &type, &data, failure))
        return false;
    if (type != SEAL_TYPE)
        return wire_fail(failure, WIRE_BAD_DECRYPTION,
                         message->seal_section.content - message->start,
                         "encryption type %" PRId64 " is unknown; use %d", type, SEAL_TYPE);
    size_t name_length = 0;
    size_t salt_length = 0;
    struct ber_fault fault;
    const struct sequence_member members[] = {
        {"keyName", .octets = message->key_name, .length = &name_length, .size = SEAL_NAME_MAX},
        {"time", .number = &message->time_ms},
        {"salt", .octets = message->salt, .length = &salt_length, .size = SEAL_SALT_SIZE},
        {0},
    };
    if (!sequence_read("HEMP.SealData", &data, members, &fault))
        return malformed(message, fault, failure);
    end_name(message->key_name, name_length);
    if (salt_length != SEAL_SALT_SIZE)
        return wire_fail(failure, WIRE_BAD_DECRYPTION, data.start - message->start,
                         "the salt must have %d octets", SEAL_SALT_SIZE);
    return true;
}

bool message_read_leader(struct message *message, uint8_t *octets, size_t size,
                         struct wire_error *failure)
{
    struct ber_item whole;
    *message = (struct message){.start = octets, .body = ber_reader_of(octets, size)};
    if (!take(message, MESSAGE_TAG, &whole))
        return unexpected(message, "not a HEMP message", failure);
    if (whole.end != octets + size)
        return unexpected(message, "octets follow the message", failure);
    message->body = ber_inside(&whole);
    message->sealed = take(message, ENCRYPT_TAG, &message->seal_section);
    if (message->sealed && whole.indefinite)
        return wire_fail(failure, WIRE_BAD_FORMAT, 1, "a sealed message needs a definite length");
    return !message->sealed || read_seal(message, failure);
}

bool message_unseal(struct message *message, const struct seal_key *key, struct wire_error *failure)
{
    size_t offset = (size_t)(message->body.at - message->start);
    size_t length = (size_t)(message->body.end - message->body.at);
    if (length < SEAL_TAG_SIZE || !seal_open(key, message->salt, &message->seal_section,
                                             message->start + offset, length - SEAL_TAG_SIZE))
        return wire_fail(failure, WIRE_BAD_DECRYPTION, offset,
                         "cannot decrypt: wrong key, or an altered message");
    message->body.end -= SEAL_TAG_SIZE;
    return true;
}

static bool read_reply_section(struct message *message, struct wire_error *failure)
{
    int64_t type;
    struct ber_item name;
    if (!take(message, REPLY_ENCRYPT_TAG, &message->reply_section))
        return true;
    if (!read_section(message, &reply_form, &message->reply_section, &type, &name, failure))
        return false;
    if (type == SEAL_TYPE && name.tag == BER_OCTET_STRING && name.length <= SEAL_NAME_MAX)
        end_name(memcpy(message->reply_key_name, name.content, name.length), name.length);
    return true;
}

static bool read_proof(struct message *message, struct wire_error *failure)
{
    int64_t type;
    struct ber_item section;
    struct ber_item data;
    if (!take(message, AUTHENTICATE_TAG, &section))
        return true;
    if (!read_section(message, &authenticate_form, &section, &type, &data, failure))
        return false;
    message->proof = MESSAGE_BY_UNKNOWN;
    if (type == MESSAGE_BY_ENCRYPTION && data.tag == BER_NULL)
        message->proof = MESSAGE_BY_ENCRYPTION;
    if (type == MESSAGE_BY_PASSWORD && data.tag == BER_OCTET_STRING) {
        message->proof = MESSAGE_BY_PASSWORD;
        message->password = data;
    }
    return true;
}

static bool read_header(struct message *message, struct wire_error *failure)
{
    int64_t link;
    struct ber_item section;
    struct ber_item resource;
    struct ber_fault fault;
    const struct sequence_member members[] = {
        {"link", .number = &link},
        {"messageType", .number = &message->type},
        {"messageId", .number = &message->id},
        {"resourceId", .any = &resource},
        {0},
    };
    if (!take(message, HEADER_TAG, &section))
        return unexpected(message, "expected the common header", failure);
    if (!sequence_read("HEMP.CommonHeader", &section, members, &fault))
        return malformed(message, fault, failure);
    if (link != MESSAGE_LINK)
        return wire_fail(failure, WIRE_BAD_VERSION, section.content - message->start,
                         "version %" PRId64 " is unknown; use %d", link, MESSAGE_LINK);
    if (message->type < MESSAGE_REQUEST || message->type > MESSAGE_APPLICATION_ERROR) {
        struct ber_reader reader = ber_inside(&section);
        ber_next(&reader, &resource);
        return malformed(message, (struct ber_fault){reader.at, "unknown message type"}, failure);
    }
    return true;
}

bool message_read_body(struct message *message, struct wire_error *failure)
{
    if (!read_reply_section(message, failure) || !read_proof(message, failure) ||
        !read_header(message, failure))
        return false;
    if (!take(message, MESSAGE_DATA_TAG, &message->data))
        return unexpected(message, "expected the data section", failure);
    return message->body.at == message->body.end ||
           unexpected(message, "octets follow the data section", failure);
}

/* Encoded here, because libtasn1 would leave a copy of the password in freed memory. */
static void put_section(struct ber_writer *writer, uint32_t tag, int64_t type, uint32_t data_tag,
                        const void *content, size_t length)
{
    ber_open(writer, tag);
    ber_put_integer(writer, BER_INTEGER, type);
    ber_put(writer, data_tag, content, length);
    ber_close(writer);
}

void message_begin(struct ber_writer *writer, const struct message_head *head)
{
    static const uint8_t null[] = {BER_NULL, 0};
    writer->length = writer->depth = writer->spilled = 0;
    ber_open(writer, MESSAGE_TAG);
    if (head->reply_key_name)
        put_section(writer, REPLY_ENCRYPT_TAG, SEAL_TYPE, BER_OCTET_STRING, head->reply_key_name,
                    strlen(head->reply_key_name));
    if (head->proof == MESSAGE_BY_PASSWORD)
        put_section(writer, AUTHENTICATE_TAG, head->proof, BER_OCTET_STRING, head->password,
                    head->password_length);
    if (head->proof == MESSAGE_BY_ENCRYPTION)
        put_section(writer, AUTHENTICATE_TAG, head->proof, BER_NULL, NULL, 0);
    struct ber_item resource = {.start = null, .end = null + sizeof null};
    sequence_write(writer, "HEMP.CommonHeader",
                   (struct sequence_member[]){
                       {"link", .number = &(int64_t){MESSAGE_LINK}},
                       {"messageType", .number = &(int64_t){head->type}},
                       {"messageId", .number = &(int64_t){head->id}},
                       {"resourceId", .any = &resource},
                       {0},
                   });
    ber_open(writer, MESSAGE_DATA_TAG);
}

void message_end(struct ber_writer *writer, const struct seal_key *key, int64_t time_ms)
{
    while (writer->depth > (key ? 1 : 0))
        ber_close(writer);
    if (!key)
        return;
    uint8_t *body = writer->data + writer->contents[0];
    size_t length = writer->length - writer->contents[0];
    uint8_t tag[SEAL_TAG_SIZE];
    struct ber_writer sealed = {0};
    ber_open(&sealed, MESSAGE_TAG);
    struct sealer *sealer = seal_begin(key, time_ms, &sealed);
    seal_update(sealer, body, length);
    seal_end(sealer, tag);
    ber_put_raw(&sealed, body, length);
    ber_put_raw(&sealed, tag, sizeof tag);
    ber_close(&sealed);
    ber_writer_release(writer);
    *writer = sealed;
}
