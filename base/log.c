#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

#define LOG_LINE_MAX 1024

static const char *program_name = "hempd";

void log_open(const char *program)
{
    program_name = program;
}

PRINTF_LIKE(2, 0) static void write_line(const char *label, const char *format, va_list arguments)
{
    char text[LOG_LINE_MAX + 1];
    char safe[TEXT_ESCAPED_SIZE(LOG_LINE_MAX)];
    vsnprintf(text, sizeof text, format, arguments);
    text_escape(safe, sizeof safe, text, strlen(text));
    fprintf(stderr, "%s: %s%s\n", program_name, label, safe);
}

#define DEFINE_LEVEL(function, label)                                                              \
    void function(const char *format, ...)                                                         \
    {                                                                                              \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        write_line(label, format, arguments);                                                      \
        va_end(arguments);                                                                         \
    }

DEFINE_LEVEL(log_info, "")
DEFINE_LEVEL(log_warning, "warning: ")
DEFINE_LEVEL(log_error, "")
