/* Encryption type 256: AES-256-GCM, under a key that HKDF derives for each message. To seal is to
 * encrypt and authenticate. Callers must check timestamps and detect replays. */
#ifndef HEMP_CODEC_SEAL_H
#define HEMP_CODEC_SEAL_H

#include "base/error.h"
#include "hemp/codec/ber.h"

#define SEAL_TYPE 256
#define SEAL_NAME_MAX 64
#define SEAL_SECRET_SIZE 32
#define SEAL_SALT_SIZE 16
#define SEAL_TAG_SIZE 16
#define SEAL_WINDOW_MS 120000 /* the most that a timestamp may differ from the clock */

struct seal_key {
    char name[SEAL_NAME_MAX + 1];
    uint8_t secret[SEAL_SECRET_SIZE];
};

/* Fills a key from its name and 64 hex digits. The error quotes neither. */
bool seal_key_parse(struct seal_key *key, const char *name, const char *hex, struct error *error);

/* Encrypts one message, piece by piece. These end the process if OpenSSL fails. */
struct sealer;

/* Draws a salt, and appends the encryption section to `section`. */
struct sealer *seal_begin(const struct seal_key *key, int64_t time_ms, struct ber_writer *section);
void seal_update(struct sealer *sealer, uint8_t *octets, size_t length); /* in place */
void seal_end(struct sealer *sealer, uint8_t tag[SEAL_TAG_SIZE]);        /* and frees it */

/* Decrypts `length` octets in place; the GCM tag must follow them. False means that the tag is
 * wrong, and the octets must not be used. */
bool seal_open(const struct seal_key *key, const uint8_t salt[SEAL_SALT_SIZE],
               const struct ber_item *section, uint8_t *octets, size_t length);

#endif
