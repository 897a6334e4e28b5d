#include "tools/hempctl/words.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <time.h>

#include "base/util.h"

char *words_number(int64_t number, char out[WORDS_SIZE])
{
    snprintf(out, WORDS_SIZE, "%" PRId64, number);
    return out;
}

char *words_milliseconds(int64_t microseconds, char out[WORDS_SIZE])
{
    snprintf(out, WORDS_SIZE, "%.3f", (double)microseconds / 1e3);
    return out;
}

char *words_delay(int64_t microseconds, char out[WORDS_SIZE])
{
    snprintf(out, WORDS_SIZE, "%.3f ms", (double)microseconds / 1e3);
    return out;
}

char *words_span(int64_t milliseconds, char out[WORDS_SIZE])
{
    static const struct {
        int64_t seconds;
        char suffix;
    } units[] = {{86400, 'd'}, {3600, 'h'}, {60, 'm'}, {1, 's'}};
    int64_t seconds = milliseconds / 1000;
    if (milliseconds && seconds < 1) {
        snprintf(out, WORDS_SIZE, "%" PRId64 "ms", milliseconds);
    } else if (seconds < 60 && milliseconds % 1000 == 0) { /* each row of a large table has one */
        snprintf(out, WORDS_SIZE, "%ds", (int)seconds);
    } else if (seconds < 60) {
        snprintf(out, WORDS_SIZE, "%.3gs", (double)milliseconds / 1e3);
    } else {
        size_t unit = 0;
        while (unit + 2 < COUNT_OF(units) && seconds < units[unit].seconds)
            unit++;
        int rest = (int)(seconds % units[unit].seconds / units[unit + 1].seconds);
        int used = snprintf(out, WORDS_SIZE, "%" PRId64 "%c", seconds / units[unit].seconds,
                            units[unit].suffix);
        if (rest)
            snprintf(out + used, WORDS_SIZE - used, "%d%c", rest, units[unit + 1].suffix);
    }
    return out;
}

char *words_ticks(int64_t ticks, char out[WORDS_SIZE])
{
    return words_span(10 * (int64_t)(uint32_t)ticks, out);
}

char *words_scaled(double number, const char *unit, char out[WORDS_SIZE])
{
    static const char *const prefixes[] = {"", "k", "M", "G", "T", "P", "E"};
    size_t prefix = 0;
    for (; number >= 999.5 && prefix + 1 < COUNT_OF(prefixes); prefix++)
        number /= 1e3;
    snprintf(out, WORDS_SIZE, "%.3g %s%s", number, prefixes[prefix], unit);
    return out;
}

char *words_percent(int64_t part, int64_t whole, char out[WORDS_SIZE])
{
    double percent = whole > 0 ? 100.0 * (double)part / (double)whole : 0;
    if (percent > 0 && percent < 0.001)
        snprintf(out, WORDS_SIZE, "<0.001%%");
    else if (percent > 99.9 && part < whole)
        snprintf(out, WORDS_SIZE, ">99.9%%");
    else
        snprintf(out, WORDS_SIZE, "%.*g%%", percent < 1 ? 2 : 3, percent);
    return out;
}

char *words_time(int64_t seconds, const char *format, char out[WORDS_SIZE])
{
    struct tm parts;
    time_t time = (time_t)seconds;
    if (!localtime_r(&time, &parts) || !strftime(out, WORDS_SIZE, format, &parts))
        snprintf(out, WORDS_SIZE, "%" PRId64, seconds);
    return out;
}

char *words_quantity(int64_t number, const char *units, char out[WORDS_SIZE])
{
    units = units ? units : "";
    if (strcmp(units, "microseconds") == 0)
        return words_delay(number, out);
    if (strcmp(units, "milliseconds") == 0)
        return words_span(number, out);
    if (strcmp(units, "seconds") == 0 && number >= 0 && number <= UINT32_MAX)
        return words_span(number * 1000, out);
    if (strcmp(units, "parts per million") == 0)
        return words_percent(number, 1000000, out);
    if (strcmp(units, "bits a second") == 0)
        return words_scaled((double)number, "bit/s", out);
    if (strcmp(units, "kilobits a second") == 0)
        return words_scaled(1e3 * (double)number, "bit/s", out);
    if (strcmp(units, "hundredths") == 0) {
        snprintf(out, WORDS_SIZE, "%.2f", (double)number / 100);
        return out;
    }
    snprintf(out, WORDS_SIZE, "%" PRId64 "%s", number,
             strcmp(units, "percent") == 0 ? "%"
             : strcmp(units, "days") == 0  ? " days"
             : strstr(units, " a second")  ? "/s"
                                           : "");
    return out;
}

char *words_split_name(const char *name, char separator, char out[WORDS_SIZE])
{
    char *at = out;
    for (; *name && at < out + WORDS_SIZE - 2; name++) {
        if (isupper((unsigned char)*name))
            *at++ = separator;
        *at++ = (char)tolower((unsigned char)*name);
    }
    *at = '\0';
    return out;
}
