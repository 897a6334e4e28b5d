/* AES-128 in CBC mode, on whole blocks and in place, as TWAMP uses it. */
#ifndef TRAF_KEYS_AES_H
#define TRAF_KEYS_AES_H

#include <openssl/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define AES_SIZE 16 /* of a key, a block and an IV */

enum aes_way {
    AES_DECRYPTS,
    AES_ENCRYPTS,
};

/* A NULL `iv` is all zero. Returns NULL where OpenSSL fails. */
EVP_CIPHER_CTX *aes_create(enum aes_way way, const uint8_t key[AES_SIZE], const uint8_t *iv);

/* Takes NULL. */
void aes_free(EVP_CIPHER_CTX *aes);

/* The first goes on with the chain, and the second begins one with an IV of zero. */
void aes_continue(EVP_CIPHER_CTX *aes, uint8_t *blocks, size_t length);
void aes_restart(EVP_CIPHER_CTX *aes, uint8_t *blocks, size_t length);

/* One chain, with an IV of zero, under a key that is used only once. */
bool aes_once(enum aes_way way, const uint8_t key[AES_SIZE], uint8_t *blocks, size_t length);

#endif
