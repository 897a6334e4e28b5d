/* Why a call failed, in words for a person: the thing, the cause and the way out. */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include <stdbool.h>

#include "base/util.h"

struct error {
    char text[512];
};

void error_write(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
void error_write_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Both are false, so that a failure is one statement: return error_set(...). They are macros
 * because static analysis does not look inside a variadic function. */
#define error_set(...) (error_write(__VA_ARGS__), error_false())
/* Puts the text and ": " in front of what the error says. */
#define error_prefix(...) (error_write_prefix(__VA_ARGS__), error_false())

static inline bool error_false(void)
{
    return false;
}

#endif
