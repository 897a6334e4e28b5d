#include "tools/hempctl/job_report.h"

#include <inttypes.h>
#include <langinfo.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "tools/hempctl/job_options.h"
#include "tools/hempctl/probe_schema.h"
#include "tools/hempctl/traf.h"
#include "traf/job/ien172_states.h"

#define LABEL_WIDTH 14
#define LINE_WIDTH 80
#define PHRASE_SIZE 2048
#define TERMS_MAX 6
#define VECTOR_OCTETS_A_LINE 24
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
      {"loss", "", " loss", false},
      {"duplicates", "", " duplicated", true},
      {"reordered", "", " reordered", true}}},
    {.label = "lost"},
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
};

/* Columns that are printed in a way of their own, or only feed others. */
static const char *const special_columns[] = {
    "id",        "state", "command",   "stateVector", "comment", "protocol", "mode",
    "host",      "port",  "sizeMin",   "sizeMax",     "name",    "address",  "elapsed",
    "lastError", "run",   "totalSent", "totalLost",   "alarms",  "rttSum",   "rttHistogram",
};

/* A label and its phrases, which flow over as many lines as they need. */
struct line {
    FILE *out;
    const char *label;
    size_t column; /* 0 until there is a phrase */
};

PRINTF_LIKE(2, 3) static void add_phrase(struct line *line, const char *format, ...)
{
    char phrase[PHRASE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(phrase, sizeof phrase, format, arguments);
    va_end(arguments);
    bool fits = line->column && line->column + sizeof ", " + strlen(phrase) <= LINE_WIDTH;
    if (!fits)
        fprintf(line->out, "%s  %-*s", line->column ? ",\n" : "", LABEL_WIDTH,
                line->column ? "" : line->label);
    line->column = (fits ? line->column : 2 + LABEL_WIDTH) +
                   (size_t)fprintf(line->out, "%s%s", fits ? ", " : "", phrase);
}

static void end_line(const struct line *line)
{
    if (line->column)
        putc('\n', line->out);
}

static void print_line(FILE *out, const char *label, const char *text)
{
    if (text)
        fprintf(out, "  %-*s%s\n", LABEL_WIDTH, label, text);
}

static const char *value_text(const struct hemp_item *leaf, char out[WORDS_SIZE])
{
    int64_t number;
    if (hemp_item_number(leaf, NULL, &number) && hemp_item_kind(leaf) == HEMP_NUMBER)
        return words_quantity(number, hemp_item_units(leaf), out);
    return hemp_item_text(leaf, NULL);
}

static const char *text_or_empty(const struct hemp_item *job, const char *name)
{
    const char *text = hemp_item_text(job, name);
    return text ? text : "";
}

static void print_heading(FILE *out, const struct hemp_item *job)
{
    const char *address = hemp_item_text(job, "address");
    bool has_modes = false;
    for (const struct probe_schema *probe = probe_schemas; probe->name; probe++)
        has_modes |= probe->has_modes && traf_reads(job, "protocol", probe->name);
    fprintf(out, "job %s: %s%s%s to %s", text_or_empty(job, "id"), text_or_empty(job, "protocol"),
            has_modes ? " " : "", has_modes ? text_or_empty(job, "mode") : "",
            text_or_empty(job, "host"));
    if (address && !traf_reads(job, "host", address))
        fprintf(out, " (%s)", address);
    if (traf_number(job, "port"))
        fprintf(out, " port %" PRId64, traf_number(job, "port"));
    fprintf(out, ", %s", text_or_empty(job, "state"));
    if (traf_number(job, "elapsed"))
        fprintf(out, traf_reads(job, "state", "started") ? ", %s into its run" : " after %s",
                words_span(traf_number(job, "elapsed"), WORDS));
    putc('\n', out);
    print_line(out, "name", hemp_item_text(job, "name"));
    print_line(out, "comment", hemp_item_text(job, "comment"));
}

static bool has_a_place(const char *column)
{
    for (size_t i = 0; i < COUNT_OF(special_columns); i++)
        if (strcmp(special_columns[i], column) == 0)
            return true;
    for (size_t i = 0; i < COUNT_OF(result_lines); i++)
        for (size_t k = 0; k < TERMS_MAX && result_lines[i].terms[k].column; k++)
            if (strcmp(result_lines[i].terms[k].column, column) == 0)
                return true;
    for (const struct probe_term *term = probe_terms; term->column; term++)
        if (strcmp(term->column, column) == 0)
            return true;
    return false;
}

/* A setting that is off, or that only matters with another. */
static bool is_idle(const struct hemp_item *job, const char *name)
{
    if (strcmp(name, "hysteresis") == 0)
        return !traf_number(job, "lossThreshold") && !traf_number(job, "delayThreshold") &&
               !traf_number(job, "jitterThreshold");
    if (strcmp(name, "rate") == 0 && traf_number(job, "bitRate"))
        return true;
    return traf_reads(job, name, "0") || traf_reads(job, name, "false");
}

/* The settings, or else the results, that have no place of their own. */
static void add_others(struct line *line, const struct hemp_item *job, bool settings)
{
    for (const struct hemp_item *leaf = hemp_item_first(job); leaf; leaf = hemp_item_next(leaf)) {
        const char *name = hemp_item_name(leaf);
        const struct tree_node *column = tree_child_named(traf_entry("jobs"), name);
        const char *value = value_text(leaf, WORDS);
        if (!value || has_a_place(name) || settings != (column && job_is_setting(column)) ||
            (settings && is_idle(job, name)))
            continue;
        bool on = strcmp(value, "true") == 0;
        add_phrase(line, "%s%s%s", words_split_name(name, '-', WORDS), on ? "" : " ",
                   on ? "" : value);
    }
}

static void print_settings(FILE *out, const struct hemp_item *job)
{
    struct line line = {out, "settings", 0};
    int64_t least = traf_number(job, "sizeMin");
    int64_t most = traf_number(job, "sizeMax");
    if (!traf_number(job, "rate") && !traf_number(job, "bitRate"))
        add_phrase(&line, "unpaced");
    add_others(&line, job, true);
    if (least == most)
        add_phrase(&line, "size %" PRId64, least);
    else
        add_phrase(&line, "size %" PRId64 "-%" PRId64, least, most);
    end_line(&line);
}

const char *job_report_alarms(const struct hemp_item *job, char out[WORDS_SIZE])
{
    static const char *const names[] = {"loss", "delay", "jitter"};
    *out = '\0';
    for (size_t bit = 0; bit < COUNT_OF(names); bit++)
        if (traf_number(job, "alarms") >> bit & 1)
            snprintf(strchr(out, 0), WORDS_SIZE - strlen(out), "%s%s", *out ? ", " : "",
                     names[bit]);
    return *out ? out : NULL;
}

static void add_term(struct line *line, const struct hemp_item *job, const struct term *term)
{
    const char *value = value_text(hemp_item_find(job, term->column), WORDS);
    if (value && (!term->only_if_any || traf_number(job, term->column)))
        add_phrase(line, "%s%s%s", term->before, value, term->after);
}

/* `terms` are the line's common results, or NULL. */
static void print_result_line(FILE *out, const struct hemp_item *job, const char *label,
                              const struct term *terms)
{
    struct line line = {out, label, 0};
    for (size_t i = 0; terms && i < TERMS_MAX && terms[i].column; i++)
        add_term(&line, job, &terms[i]);
    for (const struct probe_term *own = probe_terms; own->column; own++)
        if (strcmp(own->line, label) == 0)
            add_term(&line, job, &(struct term){own->column, own->before, own->after, false});
    end_line(&line);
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

static void print_results(FILE *out, const struct hemp_item *job)
{
    for (size_t i = 0; i < COUNT_OF(result_lines); i++)
        print_result_line(out, job, result_lines[i].label, result_lines[i].terms);
    for (const struct probe_term *own = probe_terms; own->column; own++)
        if (starts_a_line(own))
            print_result_line(out, job, own->line, NULL);
    struct line others = {out, "also", 0};
    add_others(&others, job, false);
    end_line(&others);

    struct line runs = {out, "all runs", 0};
    int64_t lost;
    if (traf_number(job, "interval") && traf_number(job, "run"))
        add_phrase(&runs, "%" PRId64 " sent", traf_number(job, "totalSent"));
    if (runs.column && hemp_item_number(job, "totalLost", &lost))
        add_phrase(&runs, "%" PRId64 " lost", lost);
    if (runs.column)
        add_phrase(&runs, "up to run %" PRId64, traf_number(job, "run"));
    end_line(&runs);
    print_line(out, "alarms", job_report_alarms(job, WORDS));
    print_line(out, "last error", hemp_item_text(job, "lastError"));
}

static void print_vector(FILE *out, const struct hemp_item *job)
{
    static const struct tree_label bits[] = {
        {JOB_BIT_DEFINED, "defined"},           {JOB_BIT_STARTED, "started"},
        {JOB_BIT_ABORTED, "aborted"},           {JOB_BIT_DONE, "done"},
        {JOB_BIT_ECHO_DELAY, "echo delay"},     {JOB_BIT_ACTIVE, "active"},
        {JOB_BIT_ERROR_SENT, "awaiting reset"}, {JOB_BIT_RESTART, "restarting"},
    };
    struct line line = {out, "state vector", 0};
    size_t length;
    const uint8_t *vector = hemp_item_octets(job, "stateVector", &length);
    for (size_t i = 0; length >= 2 && i < COUNT_OF(bits); i++)
        if ((vector[0] | vector[1] << 8) & bits[i].number)
            add_phrase(&line, "%s", bits[i].name);
    for (size_t i = 0; i < length; i++) {
        if (i % VECTOR_OCTETS_A_LINE == 0)
            fprintf(out, "\n %*s", LABEL_WIDTH, "");
        fprintf(out, "%s%02x", i % 2 ? "" : " ", vector[i]);
    }
    fputs(length ? "\n" : "", out);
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
static void print_histogram(FILE *out, const struct hemp_item *job)
{
    int64_t edges[BINS_MAX + 1] = {traf_number(job, "rttMin")};
    int64_t counts[BINS_MAX];
    int64_t largest = 0;
    size_t bins = 0;
    char *at = (char *)text_or_empty(job, "rttHistogram");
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

void job_report_print(FILE *out, const struct hemp_item *job, enum job_report extent)
{
    print_heading(out, job);
    if (extent == JOB_REPORT_ALL)
        print_settings(out, job);
    if (!traf_reads(job, "state", "defined"))
        print_results(out, job);
    if (extent == JOB_REPORT_ALL) {
        print_vector(out, job);
        print_histogram(out, job);
    }
}
