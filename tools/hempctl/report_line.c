#include "tools/hempctl/report_line.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "tools/common/wrap.h"

#define LINE_WIDTH 80
#define PHRASE_SIZE 2048

void report_add(struct report_line *line, const char *format, ...)
{
    char phrase[PHRASE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(phrase, sizeof phrase, format, arguments);
    va_end(arguments);
    bool fits = line->column && line->column + sizeof ", " + strlen(phrase) <= LINE_WIDTH;
    if (!fits)
        fprintf(line->out, "%s  %-*s", line->column ? ",\n" : "", REPORT_LABEL_WIDTH,
                line->column ? "" : line->label);
    line->column = (fits ? line->column : 2 + REPORT_LABEL_WIDTH) +
                   (size_t)fprintf(line->out, "%s%s", fits ? ", " : "", phrase);
}

void report_add_count(struct report_line *line, int64_t count, const char *what)
{
    if (count > 0)
        report_add(line, "%" PRId64 " %s", count, what);
}

void report_end(const struct report_line *line)
{
    if (line->column)
        putc('\n', line->out);
}

void report_print(FILE *out, const char *label, const char *text)
{
    if (text)
        fprintf(out, "  %-*s%s\n", REPORT_LABEL_WIDTH, label, text);
}

void report_sentence(FILE *out, const char *label, const char *text)
{
    if (!text)
        return;
    fprintf(out, "  %-*s", REPORT_LABEL_WIDTH, label);
    wrap_print(out, text, 2 + REPORT_LABEL_WIDTH, LINE_WIDTH);
}

const char *report_value(const struct hemp_item *leaf, char out[WORDS_SIZE])
{
    int64_t number;
    if (hemp_item_number(leaf, NULL, &number) && hemp_item_kind(leaf) == HEMP_NUMBER)
        return words_quantity(number, hemp_item_units(leaf), out);
    return hemp_item_text(leaf, NULL);
}
