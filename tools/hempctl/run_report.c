#include "tools/hempctl/run_report.h"

#include <inttypes.h>
#include <langinfo.h>
#include <stdlib.h>
#include <string.h>

#include "tools/hempctl/job_status.h"
#include "tools/hempctl/probe_schema.h"
#include "tools/hempctl/report_line.h"
#include "tools/hempctl/traf.h"

#define TERMS_MAX 7
#define BINS_MAX 32
#define BAR_WIDTH 40

/* A column, with the words before and after its value. */
struct term {
    const char *column, *before, *after;
    bool only_if_any; /* it is left out at zero */
};

/* A probe type's own results join the line that they name, or follow on lines of their own. */
static const struct {
    const char *label;
    struct term terms[TERMS_MAX];
} result_lines[] = {
    {"packets",
     {{"sent", "", " sent", false},
      {"received", "", " received", false},
      {"lost", "", " lost", false},
      {"unsent", "", " unsent", true},
      {"loss", "", " loss", false},
      {"duplicates", "", " duplicated", true},
      {"reordered", "", " reordered", true}}},
    {"lost",
     {{"lossBursts", "bursts ", "", true},
      {"longestBurst", "longest ", "", true},
      {"flowsLosing", "in ", " of the flows", true}}},
    {"set apart",
     {{"late", "", " late", true},
      {"foreign", "", " foreign", true},
      {"damaged", "", " damaged", true},
      {"dropped", "", " dropped by the agent's socket", true},
      {"missed", "", " sends missed", true}}},
    {"octets", {{"octetsSent", "", " sent", false}, {"octetsReceived", "", " received", false}}},
    {"round trip",
     {{"rttMin", "min ", "", false},
      {"rttMean", "mean ", "", false},
      {"rttMax", "max ", "", false}}},
    {"percentiles", {{"rttP50", "50% within ", "", false}, {"rttP99", "99% within ", "", false}}},
    {"jitter", {{"jitter", "", "", false}}},
    {"quality", {{"mos", "MOS ", "", false}, {"remarked", "", " with another DSCP", true}}},
};

static void add_term(struct report_line *line, const struct hemp_item *row, const struct term *term)
{
    char unshared[WORDS_SIZE];
    const struct hemp_item *leaf = hemp_item_find(row, term->column);
    const char *value = report_value(leaf, WORDS);
    int64_t number = traf_number(leaf, NULL);
    if (strcmp(term->column, "loss") == 0 && !job_loss(row, &number))
        return;
    if (strcmp(term->column, "missed") == 0) { /* the unsent ones have their own term */
        number -= traf_number(row, "unsent");
        value = words_number(number, unshared);
    }
    if (value && (!term->only_if_any || number))
        report_add(line, "%s%s%s", term->before, value, term->after);
}

/* Several probe types may have one result. */
static bool is_first_of_its_column(const struct probe_term *term)
{
    const struct probe_term *first = probe_terms;
    while (strcmp(first->column, term->column) != 0)
        first++;
    return first == term;
}

/* `terms` are the line's common results, or NULL. */
static void print_result_line(FILE *out, const struct hemp_item *row, const char *label,
                              const struct term *terms)
{
    struct report_line line = {out, label, 0};
    for (size_t i = 0; terms && i < TERMS_MAX && terms[i].column; i++)
        add_term(&line, row, &terms[i]);
    for (const struct probe_term *own = probe_terms; own->column; own++)
        if (strcmp(own->line, label) == 0 && is_first_of_its_column(own))
            add_term(&line, row,
                     &(struct term){own->column, own->before, own->after,
                                    strcmp(own->column, "wrongAnswers") == 0});
    report_end(&line);
}

static bool starts_a_line(const struct probe_term *term)
{
    for (size_t i = 0; i < COUNT_OF(result_lines); i++)
        if (strcmp(result_lines[i].label, term->line) == 0)
            return false;
    const struct probe_term *first = probe_terms;
    while (strcmp(first->line, term->line) != 0)
        first++;
    return first == term;
}

static bool has_a_term(const char *column)
{
    for (size_t i = 0; i < COUNT_OF(result_lines); i++)
        for (size_t k = 0; k < TERMS_MAX && result_lines[i].terms[k].column; k++)
            if (strcmp(result_lines[i].terms[k].column, column) == 0)
                return true;
    for (const struct probe_term *term = probe_terms; term->column; term++)
        if (strcmp(term->column, column) == 0)
            return true;
    return false;
}

/* A result is a column that a job shares with its periods. One that only a newer agent knows is
 * taken for a result too. */
static bool is_other_result(const char *column)
{
    static const char *const shown_otherwise[] = {"elapsed", "rttSum", "rttHistogram", "lastError",
                                                  "health"};
    for (size_t i = 0; i < COUNT_OF(shown_otherwise); i++)
        if (strcmp(shown_otherwise[i], column) == 0)
            return false;
    bool of_jobs = tree_child_named(traf_entry("jobs"), column);
    bool of_periods = tree_child_named(traf_entry("latest"), column);
    return of_jobs == of_periods && !has_a_term(column);
}

static void print_other_results(FILE *out, const struct hemp_item *row)
{
    struct report_line line = {out, "also", 0};
    for (const struct hemp_item *leaf = hemp_item_first(row); leaf; leaf = hemp_item_next(leaf)) {
        const char *value = report_value(leaf, WORDS);
        if (value && is_other_result(hemp_item_name(leaf)))
            report_add(&line, "%s %s", words_split_name(hemp_item_name(leaf), '-', WORDS), value);
    }
    report_end(&line);
}

void run_report_results(FILE *out, const struct hemp_item *row)
{
    for (size_t i = 0; i < COUNT_OF(result_lines); i++)
        print_result_line(out, row, result_lines[i].label, result_lines[i].terms);
    for (const struct probe_term *own = probe_terms; own->column; own++)
        if (starts_a_line(own))
            print_result_line(out, row, own->line, NULL);
    print_other_results(out, row);
}

/* In eighths of a character where the terminal has them. Any count at all shows. */
static void print_bar(FILE *out, int64_t count, int64_t largest)
{
    static const char *const blocks[] = {"", "▏", "▎", "▍", "▌", "▋", "▊", "▉", "█"};
    bool fine = strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
    int eighths =
        count > 0 ? 1 + (int)((8.0 * BAR_WIDTH - 1) * (double)count / (double)largest) : 0;
    for (fputs(eighths ? "  " : "", out); eighths > 0; eighths -= 8)
        fputs(fine ? blocks[eighths < 8 ? eighths : 8] : "#", out);
    putc('\n', out);
}

/* The column reads "LIMIT:COUNT LIMIT:COUNT ...", with each bin's upper edge in microseconds. */
void run_report_histogram(FILE *out, const struct hemp_item *row)
{
    int64_t edges[BINS_MAX + 1] = {traf_number(row, "rttMin")};
    int64_t counts[BINS_MAX];
    int64_t largest = 0;
    size_t bins = 0;
    char *at = (char *)hemp_item_text(row, "rttHistogram");
    if (!at)
        return;
    for (; bins < BINS_MAX && (edges[bins + 1] = strtoll(at, &at, 10), *at == ':'); bins++) {
        counts[bins] = strtoll(at + 1, &at, 10);
        largest = counts[bins] > largest ? counts[bins] : largest;
    }
    int edge_width = (int)strlen(words_milliseconds(edges[bins], WORDS));
    int count_width = (int)strlen(words_number(largest, WORDS));
    fputs(bins ? "\n  round trips, in ms\n" : "", out);
    for (size_t i = 0; i < bins; i++) {
        fprintf(out, "  %*s to %*s  %*" PRId64, edge_width, words_milliseconds(edges[i], WORDS),
                edge_width, words_milliseconds(edges[i + 1], WORDS), count_width, counts[i]);
        print_bar(out, counts[i], largest);
    }
}
