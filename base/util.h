/* Small things that every folder uses. */
#ifndef BASE_UTIL_H
#define BASE_UTIL_H

#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer) - offsetof(type, member)))
#define PRINTF_LIKE(format_at, first_at) __attribute__((format(printf, format_at, first_at)))
#define UNUSED __attribute__((unused))

/* The exit status of every program. */
enum status {
    STATUS_OK = 0,
    STATUS_REFUSED = 1,     /* refused, or nothing answered the probes */
    STATUS_USAGE = 2,       /* wrong usage or file */
    STATUS_UNREACHABLE = 3, /* the agent cannot be reached */
};

/* These end the process when memory runs out, so a peer must never choose their size freely. */
void *alloc_zero(size_t count, size_t size) __attribute__((returns_nonnull));
void *alloc_resize(void *memory, size_t count, size_t size) __attribute__((returns_nonnull));
char *alloc_text(const char *text) __attribute__((returns_nonnull));

/* Returns an array of `count` items, grown by one zeroed item. Growth doubles, so the array must
 * have come from this function alone, or be NULL. */
void *alloc_append(void *array, size_t count, size_t size) __attribute__((returns_nonnull));

/* `size`, rounded up to what the usual allocators set aside for it anyway. */
static inline size_t alloc_fitted(size_t size)
{
    return (size + 7) / 16 * 16 + 8;
}

/* Returns freed memory to the system, where the C library does not by itself. */
void alloc_trim(void);

static inline int64_t min_of(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t max_of(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

/* Where the bounds cross, `low` wins. */
static inline int64_t clamp(int64_t value, int64_t low, int64_t high)
{
    return max_of(low, min_of(value, high));
}

#endif
