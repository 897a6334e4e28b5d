/* The passwords and keys that the agent accepts. Secrets are compared in constant time. */
#ifndef HEMP_AUTH_CREDENTIALS_H
#define HEMP_AUTH_CREDENTIALS_H

#include "hemp/codec/limits.h"
#include "hemp/codec/seal.h"

#define DIGEST_SIZE SEAL_SECRET_SIZE

/* A password is kept as a key with no name, whose secret is the password's SHA-256. */
struct credential {
    struct seal_key key;
    bool may_write;
};

struct credentials {
    size_t count;
    struct credential items[LIMIT_CREDENTIALS];
};

/* Errors never quote the arguments, which may be secret. */
bool credentials_add_password(struct credentials *credentials, const char *password, bool may_write,
                              struct error *error);
bool credentials_add_key(struct credentials *credentials, const char *name, const char *hex,
                         bool may_write, struct error *error);

/* Each returns NULL where there is none. */
const struct credential *credentials_password(const struct credentials *credentials,
                                              const void *password, size_t length);
const struct credential *credentials_key(const struct credentials *credentials, const char *name);

/* Whether a credential from before a reload is still configured, with at least the same access. */
bool credentials_still_accept(const struct credentials *credentials,
                              const struct credential *earlier);

/* SHA-256. */
void credentials_digest(const void *octets, size_t length, uint8_t digest[DIGEST_SIZE]);

#endif
