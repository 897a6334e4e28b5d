#include "traf/twamp/key_derivation.h"

#include <openssl/evp.h>
#include <stdatomic.h>

struct key_derivation {
    struct shared_key key;
    struct twamp_greeting greeting;
    key_derived_fn *done;
    void *context;
    atomic_bool cancelled;
    bool good;
    uint8_t derived[AES_SIZE];
};

static void derive(void *argument)
{
    struct key_derivation *self = argument;
    self->good = !self->cancelled &&
                 PKCS5_PBKDF2_HMAC_SHA1((const char *)self->key.secret, (int)self->key.length,
                                        self->greeting.salt, AES_SIZE, (int)self->greeting.count,
                                        AES_SIZE, self->derived);
}

static void deliver(void *argument)
{
    struct key_derivation *self = argument;
    if (!self->cancelled)
        self->done(self->good ? self->derived : NULL, self->context);
    OPENSSL_cleanse(self, sizeof *self);
    free(self);
}

struct key_derivation *key_derivation_start(struct background *background,
                                            const struct shared_key *key,
                                            const struct twamp_greeting *greeting,
                                            key_derived_fn *done, void *context)
{
    struct key_derivation *self = alloc_zero(1, sizeof *self);
    self->key = *key;
    self->greeting = *greeting;
    self->done = done;
    self->context = context;
    background_run(background, derive, deliver, self);
    return self;
}

void key_derivation_cancel(struct key_derivation *derivation)
{
    if (derivation)
        derivation->cancelled = true;
}
