#include "traf/stats/published.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"

void published_write(struct published *published, const void *counters, size_t size)
{
    uint8_t packed[PACKED_MAX(PUBLISHED_SIZE_MAX)];
    assert(size <= PUBLISHED_SIZE_MAX);
    size_t length = (size_t)(packed_write(packed, counters, size) - packed);
    uint8_t *outgrown = NULL;
    uint8_t *space = published->packed;
    if (length > published->capacity) {
        outgrown = space;
        published->capacity = (uint16_t)alloc_fitted(length);
        space = alloc_zero(published->capacity, 1);
    }
    spinlock_take(&published->lock);
    published->packed = memcpy(space, packed, length);
    spinlock_give(&published->lock);
    free(outgrown);
}

void published_read(const struct published *published, void *counters, size_t size)
{
    spinlock_take(&published->lock);
    if (published->packed)
        packed_read(published->packed, counters, size);
    else
        memset(counters, 0, size);
    spinlock_give(&published->lock);
}

void published_release(struct published *published)
{
    free(published->packed);
}
