#include "base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define SUGGESTION_LENGTH_MAX 48

size_t text_decode(const char *text, size_t length, uint32_t *character)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t *octets = (const uint8_t *)text;
    if (length == 0)
        return 0;
    if (octets[0] < 0x80) {
        *character = octets[0];
        return 1;
    }
    size_t width = octets[0] >= 0xf0 ? 4 : octets[0] >= 0xe0 ? 3 : 2;
    if (octets[0] < 0xc0 || octets[0] > 0xf4 || width > length)
        return 0;
    uint32_t value = octets[0] & (0x7fU >> width);
    for (size_t i = 1; i < width; i++) {
        if ((octets[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (octets[i] & 0x3fU);
    }
    if (value < smallest[width] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 0;
    *character = value;
    return width;
}

size_t text_encode(uint32_t character, char out[4])
{
    static const uint8_t lead[] = {0, 0, 0xc0, 0xe0, 0xf0};
    size_t width = character < 0x80 ? 1 : character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;
    for (size_t i = width - 1; i > 0; i--, character >>= 6)
        out[i] = (char)(0x80 | (character & 0x3f));
    out[0] = (char)(lead[width] | character);
    return width;
}

bool text_is_utf8(const char *text, size_t length)
{
    uint32_t character;
    for (size_t at = 0, width; at < length; at += width) {
        width = text_decode(text + at, length - at, &character);
        if (width == 0)
            return false;
    }
    return true;
}

static bool is_harmless(uint32_t character)
{
    bool control = character < 0x20 || (character >= 0x7f && character <= 0x9f);
    bool layout = (character >= 0x2028 && character <= 0x202e) ||
                  (character >= 0x2066 && character <= 0x2069);
    return !control && !layout;
}

static char *escape(char *out, size_t size, const char *text, size_t length, size_t widest)
{
    size_t used = 0;
    for (size_t at = 0; at < length;) {
        uint32_t character = 0;
        size_t width = text_decode(text + at, length - at, &character);
        bool plain = width > 0 && width <= widest && is_harmless(character);
        if (used + (plain ? width : 4) >= size)
            break;
        if (plain) {
            memcpy(out + used, text + at, width);
            used += width;
            at += width;
        } else {
            used += (size_t)snprintf(out + used, size - used, "\\x%02x", (uint8_t)text[at++]);
        }
    }
    out[used] = '\0';
    return out;
}

char *text_escape(char *out, size_t size, const char *text, size_t length)
{
    return escape(out, size, text, length, 4);
}

char *text_escape_ascii(char *out, size_t size, const char *text)
{
    return escape(out, size, text, strlen(text), 1);
}

char *text_copy(char *out, size_t size, const char *text)
{
    size_t length = strnlen(text, size - 1);
    while (length > 0 && ((uint8_t)text[length] & 0xc0) == 0x80)
        length--;
    memmove(out, text, length);
    out[length] = '\0';
    return out;
}

int text_hex_digit(char digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    int letter = digit | 0x20;
    return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : -1;
}

char *text_hex(char *out, const uint8_t *octets, size_t length)
{
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < length; i++) {
        out[2 * i] = digits[octets[i] >> 4];
        out[2 * i + 1] = digits[octets[i] & 15];
    }
    out[2 * length] = '\0';
    return out;
}

bool text_unhex(const char *text, uint8_t *out, size_t size, size_t *length)
{
    for (*length = 0; *text; text += 2) {
        int high = text_hex_digit(text[0]);
        int low = text_hex_digit(text[1]);
        if (high < 0 || low < 0 || *length == size)
            return false;
        out[(*length)++] = (uint8_t)(high << 4 | low);
    }
    return true;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Insertions, deletions, changes and swaps of neighbours that turn one word into the other. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    uint8_t cost[SUGGESTION_LENGTH_MAX + 1][SUGGESTION_LENGTH_MAX + 1] = {{0}};
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            size_t best = i + j;
            if (i > 0 && j > 0) {
                best = smaller(cost[i - 1][j], cost[i][j - 1]) + 1;
                best = smaller(best, cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            }
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                best = smaller(best, cost[i - 2][j - 2] + 1U);
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[a_length][b_length];
}

void suggestion_offer(struct suggestion *suggestion, const char *candidate)
{
    size_t word_length = strlen(suggestion->word);
    size_t length = strlen(candidate);
    if (word_length > SUGGESTION_LENGTH_MAX || length > SUGGESTION_LENGTH_MAX)
        return;
    size_t distance = edit_distance(suggestion->word, word_length, candidate, length);
    if (distance <= smaller(3, (length + 2) / 3) && distance < length &&
        (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = candidate;
        suggestion->distance = distance;
    }
}

const char *suggestion_text(struct suggestion *suggestion)
{
    if (!suggestion->best)
        return "";
    snprintf(suggestion->text, sizeof suggestion->text, "; did you mean \"%s\"?", suggestion->best);
    return suggestion->text;
}
