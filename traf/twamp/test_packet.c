#include "traf/twamp/test_packet.h"

#include <openssl/crypto.h>
#include <string.h>

/* The octets of fields that a request or a reply has. */
struct shape {
    size_t open, open_min; /* as written, and the fewest that are read */
    size_t secured;        /* in the other modes, where the HMAC follows them */
};

static const struct shape request = {STAMP_REQUEST_MIN, STAMP_REQUEST_MIN, 2 * AES_SIZE};
static const struct shape reply = {TWAMP_OPEN_REPLY_SIZE, STAMP_REPLY_MIN, STAMP_FIELDS_SIZE};

bool test_cipher_open(struct test_cipher *cipher, enum twamp_mode mode,
                      const struct session_keys *control, const uint8_t sid[TWAMP_SID_SIZE])
{
    *cipher = (struct test_cipher){.mode = mode};
    if (mode == TWAMP_OPEN)
        return true;
    struct session_keys keys = *control;
    bool good = aes_once(AES_ENCRYPTS, sid, keys.aes, sizeof keys.aes) &&
                aes_once(AES_ENCRYPTS, sid, keys.hmac, sizeof keys.hmac) &&
                (cipher->encrypts = aes_create(AES_ENCRYPTS, keys.aes, NULL)) &&
                (cipher->decrypts = aes_create(AES_DECRYPTS, keys.aes, NULL)) &&
                (cipher->hmac = hmac_create(TWAMP_DIGEST, keys.hmac, sizeof keys.hmac));
    OPENSSL_cleanse(&keys, sizeof keys);
    return good;
}

void test_cipher_close(struct test_cipher *cipher)
{
    aes_free(cipher->encrypts);
    aes_free(cipher->decrypts);
    hmac_free(cipher->hmac);
    *cipher = (struct test_cipher){0};
}

static size_t size_of(const struct shape *shape, enum twamp_mode mode)
{
    return mode == TWAMP_OPEN ? shape->open : shape->secured + HMAC_SIZE;
}

/* The octets that are encrypted, which are also those that the HMAC covers. */
static size_t protected_size(const struct test_cipher *cipher, const struct shape *shape)
{
    return cipher->mode == TWAMP_ENCRYPTED ? shape->secured : AES_SIZE;
}

static void write_packet(struct test_cipher *cipher, const struct shape *shape, uint8_t *packet,
                         const uint8_t base[STAMP_SIZE])
{
    uint8_t fields[STAMP_FIELDS_SIZE];
    if (cipher->mode == TWAMP_OPEN) {
        memcpy(packet, base, shape->open);
        return;
    }
    stamp_to_authenticated(fields, base);
    memcpy(packet, fields, shape->secured);
    hmac_sign(cipher->hmac, packet, protected_size(cipher, shape), packet + shape->secured);
    aes_restart(cipher->encrypts, packet, protected_size(cipher, shape));
}

static bool read_packet(struct test_cipher *cipher, const struct shape *shape,
                        const uint8_t *packet, size_t length, uint8_t base[STAMP_SIZE])
{
    uint8_t fields[STAMP_FIELDS_SIZE] = {0};
    if (cipher->mode == TWAMP_OPEN) {
        memset(base, 0, STAMP_SIZE);
        memcpy(base, packet, min_of(length, shape->open));
        return length >= shape->open_min;
    }
    if (length < size_of(shape, cipher->mode))
        return false;
    memcpy(fields, packet, shape->secured);
    aes_restart(cipher->decrypts, fields, protected_size(cipher, shape));
    stamp_from_authenticated(base, fields);
    return hmac_verify(cipher->hmac, fields, protected_size(cipher, shape),
                       packet + shape->secured);
}

size_t test_request_size(enum twamp_mode mode)
{
    return size_of(&request, mode);
}

size_t test_reply_size(enum twamp_mode mode)
{
    return size_of(&reply, mode);
}

void test_request_write(struct test_cipher *cipher, uint8_t *packet, const uint8_t base[STAMP_SIZE])
{
    write_packet(cipher, &request, packet, base);
}

bool test_request_read(struct test_cipher *cipher, const uint8_t *packet, size_t length,
                       uint8_t base[STAMP_SIZE])
{
    return read_packet(cipher, &request, packet, length, base);
}

void test_reply_write(struct test_cipher *cipher, uint8_t *packet, const uint8_t base[STAMP_SIZE])
{
    write_packet(cipher, &reply, packet, base);
}

bool test_reply_read(struct test_cipher *cipher, const uint8_t *packet, size_t length,
                     uint8_t base[STAMP_SIZE])
{
    return read_packet(cipher, &reply, packet, length, base);
}
