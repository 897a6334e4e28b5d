#include "hemp/client/failure.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

void failure_write(struct hemp_error *error, enum hemp_failure failure, const char *format, ...)
{
    char text[sizeof error->text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    *error = (struct hemp_error){.failure = failure};
    text_escape(error->text, sizeof error->text, text, strlen(text));
}
