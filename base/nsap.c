#include "base/nsap.h"

#include <string.h>
#include <strings.h>

#include "base/text.h"

bool nsap_parse(const char *text, struct nsap *out, struct error *error)
{
    size_t digits = 0;
    *out = (struct nsap){0};
    for (const char *at = strncasecmp(text, "0x", 2) == 0 ? text + 2 : text; *at; at++) {
        if (*at == '.')
            continue;
        int digit = text_hex_digit(*at);
        if (digit < 0) {
            uint32_t character;
            size_t width = text_decode(at, strlen(at), &character);
            return error_set(error, "\"%s\" has \"%.*s\", which is not a hex digit", text,
                             width ? (int)width : 1, at);
        }
        if (digits / 2 < NSAP_MAX)
            out->octets[digits / 2] |= (uint8_t)(digits % 2 ? digit : digit << 4);
        digits++;
    }
    if (digits == 0)
        return error_set(error, "\"%s\" has no hex digits", text);
    if (digits % 2)
        return error_set(error, "\"%s\" has an odd number of hex digits", text);
    if (digits / 2 > NSAP_MAX)
        return error_set(error, "\"%s\" is too long: %zu octets, and an NSAP has at most %d", text,
                         digits / 2, NSAP_MAX);
    out->length = (uint8_t)(digits / 2);
    return true;
}

bool nsap_set(struct nsap *out, const uint8_t *octets, size_t length)
{
    if (length < 1 || length > NSAP_MAX)
        return false;
    *out = (struct nsap){.length = (uint8_t)length};
    memcpy(out->octets, octets, length);
    return true;
}

char *nsap_format(const struct nsap *nsap, char out[NSAP_TEXT_SIZE])
{
    char *at = out;
    *at = '\0';
    for (size_t i = 0; i < nsap->length; i++) {
        if (i % 2)
            *at++ = '.';
        at = text_hex(at, &nsap->octets[i], 1) + 2;
    }
    return out;
}

bool nsap_equal(const struct nsap *a, const struct nsap *b)
{
    return a->length == b->length && memcmp(a->octets, b->octets, a->length) == 0;
}

int nsap_compare(const struct nsap *a, const struct nsap *b)
{
    return a->length != b->length ? a->length - b->length : memcmp(a->octets, b->octets, a->length);
}
