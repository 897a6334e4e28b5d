#include "traf/probes/registry.h"

#include <assert.h>

/* One line for each folder, which defines NAME_probe. */
#define PROBE_FOLDERS(X)                                                                           \
    X(udp)                                                                                         \
    X(tcp)                                                                                         \
    X(stamp)                                                                                       \
    X(connect)                                                                                     \
    X(icmp)                                                                                        \
    X(trace)                                                                                       \
    X(dns)                                                                                         \
    X(http)                                                                                        \
    X(twamp)

#define DECLARE(name) extern const struct probe_type name##_probe;
#define LIST(name) &name##_probe,

PROBE_FOLDERS(DECLARE)

static const struct probe_type *types[PROBE_TYPES_MAX + 1] = {PROBE_FOLDERS(LIST)};

void probe_register(const struct probe_type *type)
{
    size_t count = 0;
    while (types[count])
        count++;
    assert(count < PROBE_TYPES_MAX && !probe_find(type->number));
    types[count] = type;
}

const struct probe_type *probe_find(uint32_t number)
{
    const struct probe_type *const *type = types;
    while (*type && (*type)->number != number)
        type++;
    return *type;
}

const struct probe_type *probe_next(const struct probe_type *type)
{
    const struct probe_type *next = NULL;
    for (uint32_t number = type ? type->number + 1 : 1; !next && number <= PROBE_TYPES_MAX;
         number++)
        next = probe_find(number);
    return next;
}
