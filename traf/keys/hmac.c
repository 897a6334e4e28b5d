#include "traf/keys/hmac.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <string.h>

EVP_MAC_CTX *hmac_create(const char *digest, const uint8_t *key, size_t length)
{
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, (char *)digest, 0), OSSL_PARAM_END};
    EVP_MAC *algorithm = EVP_MAC_fetch(NULL, "HMAC", NULL);
    EVP_MAC_CTX *hmac = algorithm ? EVP_MAC_CTX_new(algorithm) : NULL;
    EVP_MAC_free(algorithm);
    if (hmac && EVP_MAC_init(hmac, key, length, parameters))
        return hmac;
    hmac_free(hmac);
    return NULL;
}

void hmac_free(EVP_MAC_CTX *hmac)
{
    EVP_MAC_CTX_free(hmac);
}

void hmac_add(EVP_MAC_CTX *hmac, const uint8_t *piece, size_t length)
{
    EVP_MAC_update(hmac, piece, length);
}

static bool finish(EVP_MAC_CTX *hmac, const uint8_t *piece, size_t length, uint8_t out[HMAC_SIZE])
{
    uint8_t whole[EVP_MAX_MD_SIZE] = {0};
    bool good = EVP_MAC_update(hmac, piece, length) &&
                EVP_MAC_final(hmac, whole, &(size_t){0}, sizeof whole);
    memcpy(out, whole, HMAC_SIZE);
    return EVP_MAC_init(hmac, NULL, 0, NULL) && good;
}

void hmac_sign(EVP_MAC_CTX *hmac, const uint8_t *piece, size_t length, uint8_t out[HMAC_SIZE])
{
    finish(hmac, piece, length, out);
}

bool hmac_verify(EVP_MAC_CTX *hmac, const uint8_t *piece, size_t length,
                 const uint8_t given[HMAC_SIZE])
{
    uint8_t expected[HMAC_SIZE];
    return finish(hmac, piece, length, expected) && CRYPTO_memcmp(expected, given, HMAC_SIZE) == 0;
}
