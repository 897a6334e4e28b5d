/* The shared secrets of `traf key`, for STAMP and TWAMP. A key list is what one reading of the
 * configuration gave. The keyring is the list in force, which any thread may consult. */
#ifndef TRAF_KEYS_KEYRING_H
#define TRAF_KEYS_KEYRING_H

#include "base/error.h"

#define KEYS_MAX 256
#define KEY_NAME_MAX 80 /* octets, as in TWAMP's KeyID */
#define KEY_SECRET_MAX 256

struct shared_key {
    char name[KEY_NAME_MAX + 1];
    uint8_t secret[KEY_SECRET_MAX];
    size_t length;
    unsigned serial; /* in the keyring: never 0, and the same while name and secret are */
};

/* All zero is empty. */
struct key_list {
    struct shared_key *items;
    size_t count;
};

/* `words` are NAME SECRET or NAME hex DIGITS, and then NULL. The error quotes none of them. */
bool key_list_add(struct key_list *list, char *const *words, struct error *error);

/* The key with that name, or NULL and an error. */
const struct shared_key *key_list_find(const struct key_list *list, const char *name,
                                       struct error *error);

/* Wipes it, and leaves it empty. */
void key_list_release(struct key_list *list);

/* Puts a copy of the list in force. */
void keyring_set(const struct key_list *list);

/* It moves on with each keyring_set, and takes no lock to read. */
unsigned keyring_generation(void);

size_t keyring_count(void);

/* Copies one key, which the caller wipes with key_wipe. With NULL it only looks. */
bool keyring_find(const char *name, struct shared_key *key, struct error *error);
void key_wipe(struct shared_key *key);

/* Copies them all, for key_list_release. */
struct key_list keyring_copy(void);

/* Whether the key with that serial is still in force. */
bool keyring_has(unsigned serial);

#endif
