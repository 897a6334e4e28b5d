#include "base/util.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *checked(void *memory)
{
    if (!memory) {
        fputs("out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *alloc_zero(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size));
}

void *alloc_resize(void *memory, size_t count, size_t size)
{
    return checked(reallocarray(memory, count ? count : 1, size));
}

char *alloc_text(const char *text)
{
    return checked(strdup(text));
}

void *alloc_append(void *array, size_t count, size_t size)
{
    if ((count & (count - 1)) == 0)
        array = alloc_resize(array, 2 * count, size);
    memset((char *)array + count * size, 0, size);
    return array;
}

void alloc_trim(void)
{
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}
