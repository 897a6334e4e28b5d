/* Fills in a struct lookup_result, for the resolver's own files. */
#ifndef BASE_RESOLVER_ANSWER_H
#define BASE_RESOLVER_ANSWER_H

#include <errno.h>

#include "base/lookup_result.h"

/* Sets `shortage` and its text, and is true, if the errno value is a lack of our own. */
static inline bool answer_note_shortage(struct lookup_result *result, int cause)
{
    if (cause == EMFILE || cause == ENFILE)
        result->failure = "too many files are open";
    else if (cause == ENOMEM || cause == ENOBUFS)
        result->failure = "out of memory";
    else
        return false;
    result->shortage = true;
    return true;
}

/* Adds an address unless it is there. In a full list, it displaces the last of the other family
 * while its own has less than half. */
static inline void answer_add_address(struct lookup_result *result, const struct address *address)
{
    size_t own = 0;
    size_t last_other = 0;
    for (size_t i = 0; i < result->address_count; i++) {
        if (address_equal(&result->addresses[i], address))
            return;
        if (result->addresses[i].any.sa_family == address->any.sa_family)
            own++;
        else
            last_other = i;
    }
    if (result->address_count < RESOLVER_ADDRESSES_MAX)
        result->addresses[result->address_count++] = *address;
    else if (own < RESOLVER_ADDRESSES_MAX / 2)
        result->addresses[last_other] = *address;
}

#endif
