#include "base/quantity.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/clock.h"

struct suffix {
    const char *text;
    int64_t factor;
};

/* digits / scale, where scale is a power of ten. */
struct decimal {
    int64_t digits;
    int64_t scale;
};

static const struct suffix thousands[] = {
    {"", 1}, {"k", 1000}, {"M", 1000000}, {"G", 1000000000}, {NULL, 0},
};

static const struct suffix sizes[] = {
    {"", 1},         {"k", 1000},     {"M", 1000000},  {"G", 1000000000},
    {"Ki", 1 << 10}, {"Mi", 1 << 20}, {"Gi", 1 << 30}, {NULL, 0},
};

static const struct suffix spans[] = {
    {"ns", 1},
    {"us", MICROSECOND},
    {"\xc2\xb5s", MICROSECOND},
    {"ms", MILLISECOND},
    {"s", SECOND},
    {"sec", SECOND},
    {"m", 60 * SECOND},
    {"min", 60 * SECOND},
    {"h", 3600 * SECOND},
    {"d", 86400 * SECOND},
    {NULL, 0},
};

static bool too_large(const char *text, struct error *error)
{
    return error_set(error, "\"%s\" is too large", text);
}

/* Reads digits with one optional point at *at, and moves past them. */
static bool read_decimal(const char *text, const char **at, struct decimal *out,
                         struct error *error)
{
    bool fraction = false;
    bool any = false;
    *out = (struct decimal){.scale = 1};
    for (; isdigit((unsigned char)**at) || (**at == '.' && !fraction); (*at)++) {
        if (**at == '.') {
            fraction = true;
            continue;
        }
        any = true;
        if (__builtin_mul_overflow(out->digits, 10, &out->digits) ||
            __builtin_add_overflow(out->digits, **at - '0', &out->digits) ||
            (fraction && __builtin_mul_overflow(out->scale, 10, &out->scale)))
            return error_set(error, "\"%s\" has too many digits", text);
    }
    if (**at == ',')
        return error_set(error, "\"%s\" has a comma; write 1000 or 1.5, with no separator", text);
    if (!any)
        return error_set(error, "\"%s\" is %s", text, *text == '-' ? "negative" : "not a number");
    return true;
}

static bool multiply(const char *text, struct decimal number, int64_t factor, int64_t *out,
                     struct error *error)
{
    while (number.scale > 1 && factor % 10 == 0) {
        number.scale /= 10;
        factor /= 10;
    }
    if (__builtin_mul_overflow(number.digits, factor, out))
        return too_large(text, error);
    if (*out % number.scale != 0)
        return error_set(error, "\"%s\" is not a whole number", text);
    *out /= number.scale;
    return true;
}

static bool in_range(const char *text, int64_t value, int64_t min, int64_t max, const char *unit,
                     struct error *error)
{
    if (value >= min && value <= max)
        return true;
    return error_set(error, "\"%s\" is outside %" PRId64 " to %" PRId64 "%s%s", text, min, max,
                     *unit ? " " : "", unit);
}

/* The factor of the suffix that is the `length` octets at `text`, or 0. */
static int64_t find_factor(const struct suffix *suffixes, const char *text, size_t length)
{
    for (; suffixes->text; suffixes++)
        if (strlen(suffixes->text) == length && strncasecmp(suffixes->text, text, length) == 0)
            return suffixes->factor;
    return 0;
}

static bool parse_scaled(const char *text, const struct suffix *suffixes, const char *const *units,
                         int64_t *out, struct error *error)
{
    const char *at = text;
    struct decimal number;
    if (!read_decimal(text, &at, &number, error))
        return false;
    size_t length = strlen(at);
    int64_t factor = find_factor(suffixes, at, length);
    for (; !factor && *units; units++) {
        size_t unit = strlen(*units);
        if (unit <= length && strcasecmp(at + length - unit, *units) == 0)
            factor = find_factor(suffixes, at, length - unit);
    }
    if (!factor)
        return error_set(error, "\"%s\" has an unknown suffix; use k, M or G", text);
    /* Half the world writes a thousand as 1.000. */
    if (factor == 1 && number.scale == 1000)
        return error_set(error, "\"%s\" is ambiguous; write the number with no separator", text);
    return multiply(text, number, factor, out, error);
}

bool quantity_integer(const char *text, int64_t min, int64_t max, int64_t *out, struct error *error)
{
    char *end;
    errno = 0;
    *out = strtoll(text, &end, 10);
    if (end == text || *end || isspace((unsigned char)*text))
        return error_set(error, "\"%s\" is not a whole number", text);
    if (errno == ERANGE)
        return too_large(text, error);
    return in_range(text, *out, min, max, "", error);
}

bool quantity_count(const char *text, int64_t min, int64_t max, int64_t *out, struct error *error)
{
    static const char *const units[] = {"pps", "/s", NULL};
    return parse_scaled(text, thousands, units, out, error) &&
           in_range(text, *out, min, max, "", error);
}

bool quantity_bit_rate(const char *text, int64_t min, int64_t max, int64_t *out,
                       struct error *error)
{
    static const char *const units[] = {"bps", "bit", "bit/s", NULL};
    if (strchr(text, 'B'))
        return error_set(error, "\"%s\" may mean octets; write bits a second, such as 10Mbps",
                         text);
    return parse_scaled(text, thousands, units, out, error) &&
           in_range(text, *out, min, max, "bit/s", error);
}

bool quantity_size(const char *text, int64_t min, int64_t max, int64_t *out, struct error *error)
{
    static const char *const units[] = {"B", NULL};
    return parse_scaled(text, sizes, units, out, error) &&
           in_range(text, *out, min, max, "octets", error);
}

bool quantity_share(const char *text, int64_t min, int64_t max, int64_t *out, struct error *error)
{
    static const struct suffix shares[] = {{"", 1}, {"ppm", 1}, {"%", 10000}, {NULL, 0}};
    const char *at = text;
    struct decimal number;
    if (!read_decimal(text, &at, &number, error))
        return false;
    int64_t factor = find_factor(shares, at, strlen(at));
    if (!factor || (!*at && number.scale > 1))
        return error_set(error, "\"%s\" is not a share such as 0.5%% or 5000ppm", text);
    return multiply(text, number, factor, out, error) &&
           in_range(text, *out, min, max, "ppm", error);
}

static const char *span_name(int64_t span)
{
    for (const struct suffix *suffix = spans; suffix->text; suffix++)
        if (suffix->factor == span)
            return suffix->text;
    return "steps";
}

bool quantity_duration(const char *text, int64_t bare, int64_t unit, int64_t min, int64_t max,
                       int64_t *out, struct error *error)
{
    int64_t total = 0;
    const char *at = text;
    do {
        bool first = at == text;
        struct decimal number;
        int64_t part;
        if (!read_decimal(text, &at, &number, error))
            return false;
        size_t length = strcspn(at, "0123456789");
        int64_t factor = first && length == 0 ? bare : find_factor(spans, at, length);
        if (!factor)
            return error_set(error, "\"%s\" is not a duration such as 250ms, 10s, 5m or 2h", text);
        if (!multiply(text, number, factor, &part, error))
            return false;
        if (__builtin_add_overflow(total, part, &total))
            return too_large(text, error);
        at += length;
    } while (*at);
    if (total % unit != 0)
        return error_set(error, "\"%s\" is not a whole number of %s", text, span_name(unit));
    *out = total / unit;
    return in_range(text, *out, min, max, span_name(unit), error);
}

bool quantity_switch(const char *text, bool *out, struct error *error)
{
    static const char *const words[] = {"off", "on", "no", "yes", "false", "true"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *out = i % 2;
            return true;
        }
    }
    return error_set(error, "\"%s\" is neither on nor off", text);
}
