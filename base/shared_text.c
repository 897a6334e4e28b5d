#include "base/shared_text.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"

struct shared_text {
    uint32_t holders;
    char text[];
};

void shared_text_set(const char **holder, const char *text)
{
    const char *old = *holder;
    size_t size = strlen(text) + 1;
    *holder = "";
    if (*text) {
        struct shared_text *shared = alloc_zero(1, sizeof *shared + size);
        shared->holders = 1;
        *holder = memcpy(shared->text, text, size);
    }
    shared_text_release(old);
}

void shared_text_hold(const char *shared)
{
    if (*shared)
        CONTAINER_OF(shared, struct shared_text, text)->holders++;
}

void shared_text_release(const char *shared)
{
    if (*shared && --CONTAINER_OF(shared, struct shared_text, text)->holders == 0)
        free(CONTAINER_OF(shared, struct shared_text, text));
}
