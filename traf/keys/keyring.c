#include "traf/keys/keyring.h"

#include <openssl/crypto.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct key_list in_force;
static unsigned last_serial;
static atomic_uint generation;

static const struct shared_key *find(const struct key_list *list, const char *name)
{
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->items[i].name, name) == 0)
            return &list->items[i];
    return NULL;
}

const struct shared_key *key_list_find(const struct key_list *list, const char *name,
                                       struct error *error)
{
    const struct shared_key *key = find(list, name);
    if (!key)
        error_write(error, "there is no key \"%s\"; add a \"traf key\" line for it on the agent",
                    name);
    return key;
}

static bool read_secret(struct shared_key *key, char *const *words, struct error *error)
{
    if (words[1] && strcasecmp(words[0], "hex") != 0)
        return error_set(error, "put a secret that has spaces in double quotes");
    if (words[1])
        return (text_unhex(words[1], key->secret, sizeof key->secret, &key->length) &&
                key->length) ||
               error_set(error, "hex needs 1 to %d pairs of hex digits", KEY_SECRET_MAX);
    key->length = strlen(words[0]);
    if (!key->length || key->length > KEY_SECRET_MAX)
        return error_set(error, "a secret has 1 to %d octets", KEY_SECRET_MAX);
    memcpy(key->secret, words[0], key->length);
    return true;
}

bool key_list_add(struct key_list *list, char *const *words, struct error *error)
{
    if (!*words[0] || strlen(words[0]) > KEY_NAME_MAX)
        return error_set(error, "a name has 1 to %d octets", KEY_NAME_MAX);
    if (find(list, words[0]))
        return error_set(error, "an earlier line has a key of that name");
    if (list->count == KEYS_MAX)
        return error_set(error, "there can be at most %d keys", KEYS_MAX);
    if (!list->items) /* in one piece, since growing would leave copies of secrets behind */
        list->items = alloc_zero(KEYS_MAX, sizeof *list->items);
    struct shared_key *key = &list->items[list->count];
    text_copy(key->name, sizeof key->name, words[0]);
    if (!read_secret(key, words + 1, error)) {
        key_wipe(key);
        return false;
    }
    list->count++;
    return true;
}

void key_wipe(struct shared_key *key)
{
    OPENSSL_cleanse(key, sizeof *key);
}

void key_list_release(struct key_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        key_wipe(&list->items[i]);
    free(list->items);
    *list = (struct key_list){0};
}

static struct key_list copy_of(const struct key_list *list)
{
    size_t size = list->count * sizeof *list->items;
    return (struct key_list){list->count ? memcpy(alloc_zero(1, size), list->items, size) : NULL,
                             list->count};
}

void keyring_set(const struct key_list *list)
{
    struct key_list fresh = copy_of(list);
    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < fresh.count; i++) {
        struct shared_key *key = &fresh.items[i];
        const struct shared_key *old = find(&in_force, key->name);
        bool same = old && old->length == key->length &&
                    CRYPTO_memcmp(old->secret, key->secret, key->length) == 0;
        key->serial = same ? old->serial : ++last_serial;
    }
    key_list_release(&in_force);
    in_force = fresh;
    generation++;
    pthread_mutex_unlock(&lock);
}

unsigned keyring_generation(void)
{
    return generation;
}

size_t keyring_count(void)
{
    pthread_mutex_lock(&lock);
    size_t count = in_force.count;
    pthread_mutex_unlock(&lock);
    return count;
}

bool keyring_find(const char *name, struct shared_key *key, struct error *error)
{
    pthread_mutex_lock(&lock);
    const struct shared_key *found = key_list_find(&in_force, name, error);
    if (found && key)
        *key = *found;
    pthread_mutex_unlock(&lock);
    return found;
}

struct key_list keyring_copy(void)
{
    pthread_mutex_lock(&lock);
    struct key_list copy = copy_of(&in_force);
    pthread_mutex_unlock(&lock);
    return copy;
}

bool keyring_has(unsigned serial)
{
    bool found = false;
    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < in_force.count; i++)
        found |= in_force.items[i].serial == serial;
    pthread_mutex_unlock(&lock);
    return found;
}
