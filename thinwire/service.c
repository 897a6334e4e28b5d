#include "thinwire/service.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/log.h"
#include "base/text.h"

void tw_complain(struct tw_host *host, const char *format, ...)
{
    if (!throttle_allow(&host->complaints, clock_now()))
        return;
    struct error error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.text, sizeof error.text, format, arguments);
    va_end(arguments);
    log_warning("%s: %s", host->device, error.text);
}

void tw_diagnostic(struct tw_host *host, const char *text, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        bool end = text[i] == '\n' || text[i] == '\r';
        if (!end)
            host->diagnostic[host->diagnostic_length++] = text[i];
        if (host->diagnostic_length &&
            (end || host->diagnostic_length == sizeof host->diagnostic)) {
            char shown[TEXT_ESCAPED_SIZE(sizeof host->diagnostic)];
            tw_complain(
                host, "the other end says: %s",
                text_escape(shown, sizeof shown, host->diagnostic, host->diagnostic_length));
            host->diagnostic_length = 0;
        }
    }
}
