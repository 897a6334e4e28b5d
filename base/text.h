/* Text from people and peers: checking it, showing it safely, and guessing what was meant. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Decodes one UTF-8 character. Returns its length, or 0 where the octets are not UTF-8. */
size_t text_decode(const char *text, size_t length, uint32_t *character);

/* Encodes one character, and returns its length. */
size_t text_encode(uint32_t character, char out[4]);

bool text_is_utf8(const char *text, size_t length);

/* Room for any text of `length` octets once it is escaped. */
#define TEXT_ESCAPED_SIZE(length) (4 * (length) + 1)

/* Copies text for a log or a terminal. Control characters, direction overrides and octets that
 * are not UTF-8 become \xNN. What does not fit is left out. Returns `out`. */
char *text_escape(char *out, size_t size, const char *text, size_t length);

/* The same for an IA5String: all that is not printable ASCII is escaped. */
char *text_escape_ascii(char *out, size_t size, const char *text);

/* Copies as much as fits, without splitting a character. Returns `out`. */
char *text_copy(char *out, size_t size, const char *text);

/* The value of a hex digit, or -1. */
int text_hex_digit(char digit);

/* Writes two lower-case digits for each octet, and a NUL. Returns `out`. */
char *text_hex(char *out, const uint8_t *octets, size_t length);

/* Reads pairs of hex digits. False for anything else, or for more than `size` octets. */
bool text_unhex(const char *text, uint8_t *out, size_t size, size_t *length);

/* Finds the likeliest spelling of a word: set `word`, offer each candidate, then ask. */
struct suggestion {
    const char *word;
    const char *best; /* NULL while nothing is close */
    size_t distance;
    char text[96];
};

void suggestion_offer(struct suggestion *suggestion, const char *candidate);

/* `; did you mean "best"?` to end a message with, or an empty text. */
const char *suggestion_text(struct suggestion *suggestion);

#endif
