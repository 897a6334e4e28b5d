/* Turns a shared secret into the key of a connection's token, by PBKDF2. That takes milliseconds,
 * so it runs on a background thread, and neither packets nor managers wait for it. */
#ifndef TRAF_TWAMP_KEY_DERIVATION_H
#define TRAF_TWAMP_KEY_DERIVATION_H

#include "base/background.h"
#include "traf/twamp/messages.h"

struct key_derivation;

/* Called from the background's loop. The derivation is gone afterwards. `derived` is NULL where
 * OpenSSL failed. */
typedef void key_derived_fn(const uint8_t *derived, void *context);

/* It copies the secret, and the greeting's salt and count. `background` must not be NULL. */
struct key_derivation *key_derivation_start(struct background *background,
                                            const struct shared_key *key,
                                            const struct twamp_greeting *greeting,
                                            key_derived_fn *done, void *context);

/* Its function will not be called. Takes NULL. */
void key_derivation_cancel(struct key_derivation *derivation);

#endif
