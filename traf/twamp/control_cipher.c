#include "traf/twamp/control_cipher.h"

#include <assert.h>
#include <openssl/crypto.h>
#include <string.h>

static_assert(AES_SIZE + sizeof(struct session_keys) == TWAMP_TOKEN_SIZE, "challenge and keys");

bool twamp_token_write(uint8_t token[TWAMP_TOKEN_SIZE], const uint8_t derived[AES_SIZE],
                       const uint8_t challenge[AES_SIZE], const struct session_keys *keys)
{
    memcpy(token, challenge, AES_SIZE);
    memcpy(token + AES_SIZE, keys, sizeof *keys);
    return aes_once(AES_ENCRYPTS, derived, token, TWAMP_TOKEN_SIZE);
}

bool twamp_token_read(const uint8_t token[TWAMP_TOKEN_SIZE], const uint8_t derived[AES_SIZE],
                      const uint8_t challenge[AES_SIZE], struct session_keys *keys)
{
    uint8_t plain[TWAMP_TOKEN_SIZE];
    memcpy(plain, token, sizeof plain);
    bool good = aes_once(AES_DECRYPTS, derived, plain, sizeof plain) &&
                CRYPTO_memcmp(plain, challenge, AES_SIZE) == 0;
    memcpy(keys, plain + AES_SIZE, sizeof *keys);
    OPENSSL_cleanse(plain, sizeof plain);
    return good;
}

bool control_cipher_open(struct control_cipher *cipher, enum aes_way way,
                         const struct session_keys *keys, const uint8_t iv[AES_SIZE])
{
    cipher->aes = aes_create(way, keys->aes, iv);
    cipher->hmac = hmac_create(TWAMP_DIGEST, keys->hmac, sizeof keys->hmac);
    if (!cipher->aes || !cipher->hmac)
        control_cipher_close(cipher);
    return cipher->aes;
}

void control_cipher_close(struct control_cipher *cipher)
{
    aes_free(cipher->aes);
    hmac_free(cipher->hmac);
    *cipher = (struct control_cipher){0};
}

void control_cipher_seal(struct control_cipher *cipher, struct twamp_message *message)
{
    size_t covered = message->length - HMAC_SIZE;
    if (!cipher->aes)
        return;
    hmac_sign(cipher->hmac, message->octets, covered, message->octets + covered);
    aes_continue(cipher->aes, message->octets, message->length);
}

void control_cipher_decrypt(struct control_cipher *cipher, uint8_t *blocks, size_t length)
{
    if (cipher->aes)
        aes_continue(cipher->aes, blocks, length);
}

bool control_cipher_verify(struct control_cipher *cipher, const uint8_t *message, size_t length)
{
    size_t covered = length - HMAC_SIZE;
    return !cipher->aes || hmac_verify(cipher->hmac, message, covered, message + covered);
}

void control_cipher_seal_start(struct control_cipher *cipher, uint8_t message[SERVER_START_SIZE])
{
    if (!cipher->aes)
        return;
    hmac_add(cipher->hmac, message + SERVER_START_CLEAR, AES_SIZE);
    aes_continue(cipher->aes, message + SERVER_START_CLEAR, AES_SIZE);
}

void control_cipher_decrypt_start(struct control_cipher *cipher, uint8_t message[SERVER_START_SIZE])
{
    if (!cipher->aes)
        return;
    aes_continue(cipher->aes, message + SERVER_START_CLEAR, AES_SIZE);
    hmac_add(cipher->hmac, message + SERVER_START_CLEAR, AES_SIZE);
}
