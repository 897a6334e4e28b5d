/* The lines of a report: a label, and phrases that flow over as many lines as they need. */
#ifndef HEMPCTL_REPORT_LINE_H
#define HEMPCTL_REPORT_LINE_H

#include "base/util.h"
#include "hemp/client/hemp.h"
#include "tools/hempctl/words.h"

#define REPORT_LABEL_WIDTH 14

struct report_line {
    FILE *out;
    const char *label;
    size_t column; /* 0 until there is a phrase */
};

/* A line with no phrase is not printed. */
void report_add(struct report_line *line, const char *format, ...) PRINTF_LIKE(2, 3);
void report_end(const struct report_line *line);

/* Adds a phrase such as "3 late", unless the count is 0. */
void report_add_count(struct report_line *line, int64_t count, const char *what);

/* A whole line, as it is or broken at spaces. Neither prints anything for a NULL text. */
void report_print(FILE *out, const char *label, const char *text);
void report_sentence(FILE *out, const char *label, const char *text);

/* A leaf in the way that suits its units, or NULL where it has no value. */
const char *report_value(const struct hemp_item *leaf, char out[WORDS_SIZE]);

#endif
