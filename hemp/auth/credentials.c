#include "hemp/auth/credentials.h"

#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "hemp/codec/message.h"

void credentials_digest(const void *octets, size_t length, uint8_t digest[DIGEST_SIZE])
{
    static EVP_MD *sha256;
    if (!sha256)
        sha256 = EVP_MD_fetch(NULL, "SHA256", NULL);
    if (!sha256 || EVP_Digest(octets, length, digest, NULL, sha256, NULL) != 1) {
        log_error("OpenSSL cannot give SHA-256");
        abort();
    }
}

/* Compares every item, so that the time taken does not reveal which one matched. */
static const struct credential *find(const struct credentials *credentials,
                                     const struct seal_key *key)
{
    const struct credential *found = NULL;
    for (size_t i = 0; i < credentials->count; i++) {
        const struct credential *item = &credentials->items[i];
        if (strcmp(item->key.name, key->name) == 0 &&
            CRYPTO_memcmp(item->key.secret, key->secret, sizeof key->secret) == 0)
            found = item;
    }
    return found;
}

static struct credential *next_free(struct credentials *credentials, struct error *error)
{
    if (credentials->count < LIMIT_CREDENTIALS)
        return &credentials->items[credentials->count];
    error_write(error, "past the limit of %d passwords and keys", LIMIT_CREDENTIALS);
    return NULL;
}

bool credentials_add_password(struct credentials *credentials, const char *password, bool may_write,
                              struct error *error)
{
    size_t length = strlen(password);
    struct credential *item = next_free(credentials, error);
    if (!item)
        return false;
    if (length == 0 || length > MESSAGE_PASSWORD_MAX)
        return error_set(error, "a password has 1 to %d octets", MESSAGE_PASSWORD_MAX);
    credentials_digest(password, length, item->key.secret);
    item->key.name[0] = 0;
    item->may_write = may_write;
    if (find(credentials, &item->key))
        return error_set(error, "an earlier line has the same password; write access includes "
                                "reading");
    credentials->count++;
    return true;
}

bool credentials_add_key(struct credentials *credentials, const char *name, const char *hex,
                         bool may_write, struct error *error)
{
    struct credential *item = next_free(credentials, error);
    if (!item || !seal_key_parse(&item->key, name, hex, error))
        return false;
    if (credentials_key(credentials, name))
        return error_set(error, "an earlier line has a key of the same name");
    item->may_write = may_write;
    credentials->count++;
    return true;
}

const struct credential *credentials_password(const struct credentials *credentials,
                                              const void *password, size_t length)
{
    struct seal_key key = {0};
    credentials_digest(password, length, key.secret);
    const struct credential *found = find(credentials, &key);
    OPENSSL_cleanse(&key, sizeof key);
    return found;
}

const struct credential *credentials_key(const struct credentials *credentials, const char *name)
{
    for (size_t i = 0; *name && i < credentials->count; i++)
        if (strcmp(credentials->items[i].key.name, name) == 0)
            return &credentials->items[i];
    return NULL;
}

bool credentials_still_accept(const struct credentials *credentials,
                              const struct credential *earlier)
{
    const struct credential *found = find(credentials, &earlier->key);
    return found && found->may_write >= earlier->may_write;
}
