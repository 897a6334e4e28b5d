#include "hemp/codec/seal.h"

#include <openssl/core_names.h>
#include <openssl/crypto.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>
#include <openssl/rand.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "hemp/codec/asn1_sequence.h"

#define INFO "hemp aes-256-gcm"
#define IV_SIZE 12
#define PIECE_MAX (1 << 30) /* OpenSSL counts in an int */

struct sealer {
    EVP_CIPHER_CTX *cipher;
};

/* Fetched once, since OpenSSL's look-up by name takes longer than sealing a short message. */
static EVP_KDF *hkdf;
static EVP_CIPHER *aes_gcm;

static void must(bool done)
{
    if (!done) {
        fputs("OpenSSL cannot give HKDF, AES-256-GCM or random numbers\n", stderr);
        ERR_print_errors_fp(stderr);
        abort();
    }
}

static void fetch_algorithms(void)
{
    hkdf = EVP_KDF_fetch(NULL, "HKDF", NULL);
    aes_gcm = EVP_CIPHER_fetch(NULL, "AES-256-GCM", NULL);
    must(hkdf && aes_gcm);
}

bool seal_key_parse(struct seal_key *key, const char *name, const char *hex, struct error *error)
{
    size_t length = strlen(name);
    bool printable = length > 0 && length <= SEAL_NAME_MAX;
    for (size_t i = 0; i < length; i++)
        printable &= name[i] > ' ' && name[i] <= '~';
    if (!printable)
        return error_set(error, "a key's name is 1 to %d ASCII characters with no space",
                         SEAL_NAME_MAX);
    memcpy(key->name, name, length + 1);
    if (!text_unhex(hex, key->secret, SEAL_SECRET_SIZE, &length) || length != SEAL_SECRET_SIZE)
        return error_set(error, "a key is %d hex digits; \"hempctl keygen NAME\" makes one",
                         2 * SEAL_SECRET_SIZE);
    return true;
}

static EVP_CIPHER_CTX *start_cipher(const struct seal_key *key, const uint8_t *salt,
                                    const uint8_t *section, size_t length, bool encrypt)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    static const uint8_t iv[IV_SIZE];
    uint8_t derived[SEAL_SECRET_SIZE];
    int ignored;
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_utf8_string(OSSL_KDF_PARAM_DIGEST, "SHA256", sizeof "SHA256" - 1),
        OSSL_PARAM_octet_string(OSSL_KDF_PARAM_KEY, (void *)key->secret, SEAL_SECRET_SIZE),
        OSSL_PARAM_octet_string(OSSL_KDF_PARAM_SALT, (void *)salt, SEAL_SALT_SIZE),
        OSSL_PARAM_octet_string(OSSL_KDF_PARAM_INFO, INFO, sizeof INFO - 1),
        OSSL_PARAM_END,
    };
    pthread_once(&once, fetch_algorithms);
    EVP_KDF_CTX *kdf = EVP_KDF_CTX_new(hkdf);
    EVP_CIPHER_CTX *cipher = EVP_CIPHER_CTX_new();
    must(kdf && cipher && EVP_KDF_derive(kdf, derived, sizeof derived, parameters) == 1 &&
         EVP_CipherInit_ex2(cipher, aes_gcm, derived, iv, encrypt, NULL) == 1 &&
         EVP_CipherUpdate(cipher, NULL, &ignored, section, (int)length) == 1);
    EVP_KDF_CTX_free(kdf);
    OPENSSL_cleanse(derived, sizeof derived);
    return cipher;
}

static void run_cipher(EVP_CIPHER_CTX *cipher, uint8_t *octets, size_t length)
{
    for (size_t at = 0; at < length; at += PIECE_MAX) {
        int piece = length - at < PIECE_MAX ? (int)(length - at) : PIECE_MAX;
        must(EVP_CipherUpdate(cipher, octets + at, &piece, octets + at, piece) == 1);
    }
}

struct sealer *seal_begin(const struct seal_key *key, int64_t time_ms, struct ber_writer *section)
{
    uint8_t salt[SEAL_SALT_SIZE];
    struct ber_writer data = {0};
    size_t start = section->length;
    must(RAND_bytes(salt, sizeof salt) == 1);
    sequence_write(
        &data, "HEMP.SealData",
        (struct sequence_member[]){
            {"keyName", .octets = (void *)key->name, .length = &(size_t){strlen(key->name)}},
            {"time", .number = &time_ms},
            {"salt", .octets = salt, .length = &(size_t){sizeof salt}},
            {0},
        });
    struct ber_item any = {.start = data.data, .end = data.data + data.length};
    sequence_write(section, "HEMP.EncryptSection",
                   (struct sequence_member[]){
                       {"encryptType", .number = &(int64_t){SEAL_TYPE}},
                       {"encryptData", .any = &any},
                       {0},
                   });
    ber_writer_release(&data);

    struct sealer *sealer = alloc_zero(1, sizeof *sealer);
    sealer->cipher = start_cipher(key, salt, section->data + start, section->length - start, true);
    return sealer;
}

void seal_update(struct sealer *sealer, uint8_t *octets, size_t length)
{
    run_cipher(sealer->cipher, octets, length);
}

void seal_end(struct sealer *sealer, uint8_t tag[SEAL_TAG_SIZE])
{
    int ignored;
    must(EVP_CipherFinal_ex(sealer->cipher, tag, &ignored) == 1 &&
         EVP_CIPHER_CTX_ctrl(sealer->cipher, EVP_CTRL_AEAD_GET_TAG, SEAL_TAG_SIZE, tag) == 1);
    EVP_CIPHER_CTX_free(sealer->cipher);
    free(sealer);
}

bool seal_open(const struct seal_key *key, const uint8_t salt[SEAL_SALT_SIZE],
               const struct ber_item *section, uint8_t *octets, size_t length)
{
    EVP_CIPHER_CTX *cipher =
        start_cipher(key, salt, section->start, (size_t)(section->end - section->start), false);
    int ignored;
    run_cipher(cipher, octets, length);
    must(EVP_CIPHER_CTX_ctrl(cipher, EVP_CTRL_AEAD_SET_TAG, SEAL_TAG_SIZE, octets + length) == 1);
    bool genuine = EVP_CipherFinal_ex(cipher, octets + length, &ignored) == 1;
    EVP_CIPHER_CTX_free(cipher);
    return genuine;
}
