/* An HMAC cut to 128 bits, as STAMP and TWAMP use it. The key is set up once, for many texts. */
#ifndef TRAF_KEYS_HMAC_H
#define TRAF_KEYS_HMAC_H

#include <openssl/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HMAC_SIZE 16

/* `digest` is OpenSSL's name for one. NULL where OpenSSL lacks it. */
EVP_MAC_CTX *hmac_create(const char *digest, const uint8_t *key, size_t length);

/* Takes NULL. */
void hmac_free(EVP_MAC_CTX *hmac);

/* Adds a piece to the text. */
void hmac_add(EVP_MAC_CTX *hmac, const uint8_t *piece, size_t length);

/* Each adds the last piece, and leaves the HMAC ready for another text. */
void hmac_sign(EVP_MAC_CTX *hmac, const uint8_t *piece, size_t length, uint8_t out[HMAC_SIZE]);
bool hmac_verify(EVP_MAC_CTX *hmac, const uint8_t *piece, size_t length,
                 const uint8_t given[HMAC_SIZE]);

#endif
