#include "traf/keys/aes.h"

#include <openssl/evp.h>

#define SAME_WAY (-1)

static const uint8_t zero_iv[AES_SIZE];

EVP_CIPHER_CTX *aes_create(enum aes_way way, const uint8_t key[AES_SIZE], const uint8_t *iv)
{
    EVP_CIPHER_CTX *aes = EVP_CIPHER_CTX_new();
    if (aes &&
        EVP_CipherInit_ex2(aes, EVP_aes_128_cbc(), key, iv ? iv : zero_iv, way == AES_ENCRYPTS,
                           NULL) &&
        EVP_CIPHER_CTX_set_padding(aes, 0))
        return aes;
    aes_free(aes);
    return NULL;
}

void aes_free(EVP_CIPHER_CTX *aes)
{
    EVP_CIPHER_CTX_free(aes);
}

void aes_continue(EVP_CIPHER_CTX *aes, uint8_t *blocks, size_t length)
{
    /* Should it fail, no plain text leaves and no HMAC fits. */
    if (!EVP_CipherUpdate(aes, blocks, &(int){0}, blocks, (int)length))
        OPENSSL_cleanse(blocks, length);
}

void aes_restart(EVP_CIPHER_CTX *aes, uint8_t *blocks, size_t length)
{
    EVP_CipherInit_ex2(aes, NULL, NULL, zero_iv, SAME_WAY, NULL);
    aes_continue(aes, blocks, length);
}

bool aes_once(enum aes_way way, const uint8_t key[AES_SIZE], uint8_t *blocks, size_t length)
{
    EVP_CIPHER_CTX *aes = aes_create(way, key, NULL);
    if (!aes)
        return false;
    aes_continue(aes, blocks, length);
    aes_free(aes);
    return true;
}
