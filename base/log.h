/* Lines on standard error, from any thread. Whatever a line quotes is escaped, so that a peer's
 * text cannot forge a line or steer a terminal. */
#ifndef BASE_LOG_H
#define BASE_LOG_H

#include "base/util.h"

/* Names the program at the start of each line. Call it before any thread starts. */
void log_open(const char *program);

/* Lines are cut at 1,024 octets. */
void log_info(const char *format, ...) PRINTF_LIKE(1, 2);
void log_warning(const char *format, ...) PRINTF_LIKE(1, 2);
void log_error(const char *format, ...) PRINTF_LIKE(1, 2);

#endif
