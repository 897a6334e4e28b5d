/* The envelope of RFC 1022.
 *
 * To read:   message_read_leader; if `sealed`, find the key and message_unseal; message_read_body.
 * To write:  message_begin; the contents of Data; message_end. */
#ifndef HEMP_CODEC_MESSAGE_H
#define HEMP_CODEC_MESSAGE_H

#include "hemp/codec/seal.h"
#include "hemp/codec/wire.h"

#define MESSAGE_TAG (BER_CONTEXT | BER_CONSTRUCTED | 0)
#define MESSAGE_DATA_TAG (BER_CONTEXT | BER_CONSTRUCTED | 4)
#define MESSAGE_LINK 1
#define MESSAGE_PASSWORD_MAX 1024
#define MESSAGE_DATAGRAM_MAX 65507

enum message_type {
    MESSAGE_REQUEST = 0,
    MESSAGE_REPLY = 1,
    MESSAGE_EVENT = 2,
    MESSAGE_PROTOCOL_ERROR = 3,
    MESSAGE_APPLICATION_ERROR = 4,
};

enum message_proof {
    MESSAGE_NO_PROOF = 0, /* no authentication section */
    MESSAGE_BY_PASSWORD = 1,
    MESSAGE_BY_ENCRYPTION = 2,
    MESSAGE_BY_UNKNOWN, /* a type that is not supported; never written */
};

/* A parsed message. It points into the caller's buffer, so any password stays there. */
struct message {
    uint8_t *start;
    struct ber_reader body; /* what is still to be read */

    /* From message_read_leader. */
    bool sealed;
    struct ber_item seal_section;
    char key_name[SEAL_NAME_MAX + 1];
    int64_t time_ms;
    uint8_t salt[SEAL_SALT_SIZE];

    /* From message_read_body. */
    struct ber_item reply_section;          /* `start` is NULL where there is none */
    char reply_key_name[SEAL_NAME_MAX + 1]; /* empty where the section is not of type 256 */
    enum message_proof proof;
    struct ber_item password;
    int64_t type, id; /* both 0 until the common header is read */
    struct ber_item data;
};

/* Each fails with the protocol error that RFC 1022 gives. The octets are one whole message, and
 * message_unseal decrypts them in place. The items within Data are not checked. */
bool message_read_leader(struct message *message, uint8_t *octets, size_t size,
                         struct wire_error *failure);
bool message_unseal(struct message *message, const struct seal_key *key,
                    struct wire_error *failure);
bool message_read_body(struct message *message, struct wire_error *failure);

struct message_head {
    enum message_type type;
    int64_t id;
    enum message_proof proof;
    const void *password;
    size_t password_length;
    const char *reply_key_name; /* or NULL */
};

/* Empties the writer, writes the sections before Data, and leaves Data open. */
void message_begin(struct ber_writer *writer, const struct message_head *head);

/* Closes all that is open, and seals the message unless `key` is NULL. A message that is to be
 * sealed must still be whole in the writer. */
void message_end(struct ber_writer *writer, const struct seal_key *key, int64_t time_ms);

#endif
