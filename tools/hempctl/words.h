/* Numbers and names as people read them. Each formatter returns `out`. */
#ifndef HEMPCTL_WORDS_H
#define HEMPCTL_WORDS_H

#include <stdint.h>
#include <stdio.h>

#define WORDS_SIZE 48

/* A buffer that lasts to the end of the block. */
#define WORDS ((char[WORDS_SIZE]){0})

char *words_number(int64_t number, char out[WORDS_SIZE]);

/* 0.027 ms, as ping has it, and the same without its unit. */
char *words_delay(int64_t microseconds, char out[WORDS_SIZE]);
char *words_milliseconds(int64_t microseconds, char out[WORDS_SIZE]);

/* 250ms, 1.5s, 2m30s, 3d4h */
char *words_span(int64_t milliseconds, char out[WORDS_SIZE]);

/* The same for hundredths of a second. */
char *words_ticks(int64_t ticks, char out[WORDS_SIZE]);

/* Three figures, a prefix and a unit: 9.41 Gbit/s */
char *words_scaled(double number, const char *unit, char out[WORDS_SIZE]);

/* Only nothing is 0%, and only the whole is 100%. */
char *words_percent(int64_t part, int64_t whole, char out[WORDS_SIZE]);

/* Local time, in a format of strftime. */
char *words_time(int64_t seconds, const char *format, char out[WORDS_SIZE]);

/* A number in the way that suits its units in the tree, which may be NULL. */
char *words_quantity(int64_t number, const char *units, char out[WORDS_SIZE]);

/* A name of the tree as small words: "dontFragment" with '-' is "dont-fragment". */
char *words_split_name(const char *name, char separator, char out[WORDS_SIZE]);

#endif
