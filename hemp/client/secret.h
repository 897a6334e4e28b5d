/* A password, or keys. */
#ifndef HEMP_CLIENT_SECRET_H
#define HEMP_CLIENT_SECRET_H

#include "hemp/client/hemp.h"
#include "hemp/codec/message.h"

#define SECRET_KEYS_MAX 1024

struct hemp_secret {
    char password[MESSAGE_PASSWORD_MAX + 1]; /* empty where there are keys */
    size_t key_count;
    struct seal_key *keys; /* room for the most there may be, so that none is ever moved */
};

/* The key of that name, or NULL. */
const struct seal_key *secret_key_named(const struct hemp_secret *secret, const char *name);

#endif
