/* The outcome of a name look-up. */
#ifndef BASE_LOOKUP_RESULT_H
#define BASE_LOOKUP_RESULT_H

#include "base/address.h"

#define RESOLVER_ADDRESSES_MAX 16 /* each family can have at least half */

struct lookup_result {
    const char *failure; /* why there is no answer, or NULL; static text */
    bool absent;         /* the failure is an answer: no such name, or no such address or record */
    bool shortage;       /* the failure is our own: no descriptor, no memory, or a full queue */
    struct address addresses[RESOLVER_ADDRESSES_MAX]; /* of resolver_find_host; port 0 */
    size_t address_count;
    uint8_t *message; /* of resolver_query: the whole DNS response */
    size_t message_length;
};

#endif
