/* Fills in the error that libhemp's caller gets. */
#ifndef HEMP_CLIENT_FAILURE_H
#define HEMP_CLIENT_FAILURE_H

#include "base/error.h"
#include "hemp/client/hemp.h"

/* The text is escaped, since it may quote a peer. */
void failure_write(struct hemp_error *error, enum hemp_failure failure, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* The same, and false. */
#define failure_set(...) (failure_write(__VA_ARGS__), error_false())

#endif
