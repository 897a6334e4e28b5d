/* Numbers as people type them, with the usual suffixes. A fraction such as 1.5k is accepted where
 * the result is whole. Each parser checks the range, and its error quotes the text. */
#ifndef BASE_QUANTITY_H
#define BASE_QUANTITY_H

#include <stdint.h>

#include "base/error.h"

/* A plain decimal integer, perhaps negative. */
bool quantity_integer(const char *text, int64_t min, int64_t max, int64_t *out,
                      struct error *error);

/* A count or a packet rate: k, M and G are powers of 1,000; "pps" or "/s" may follow. */
bool quantity_count(const char *text, int64_t min, int64_t max, int64_t *out, struct error *error);

/* Bits a second: k, M and G; "bps", "bit" or "bit/s" may follow. */
bool quantity_bit_rate(const char *text, int64_t min, int64_t max, int64_t *out,
                       struct error *error);

/* Octets: k, M and G are powers of 1,000, and Ki, Mi and Gi of 1,024; "B" may follow. */
bool quantity_size(const char *text, int64_t min, int64_t max, int64_t *out, struct error *error);

/* A span such as 250ms or 1m30s, from ns, us, ms, s, m or min, h and d. `bare` is the length in
 * nanoseconds of a number with no suffix, and `unit` that of the result, `min` and `max`. */
bool quantity_duration(const char *text, int64_t bare, int64_t unit, int64_t min, int64_t max,
                       int64_t *out, struct error *error);

/* Parts per million, or a percentage such as 0.5%. */
bool quantity_share(const char *text, int64_t min, int64_t max, int64_t *out, struct error *error);

/* on, yes or true; off, no or false. */
bool quantity_switch(const char *text, bool *out, struct error *error);

#endif
