#include "tools/hempctl/where.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "hemp/codec/limits.h"
#include "tools/hempctl/draft.h"
#include "tools/hempctl/typed_value.h"
#include "tools/hempctl/words.h"

#define SPACES " \t\r\n"
#define SHOWN_MAX 20 /* octets of the text that an error quotes */

struct parser {
    struct task *task;
    const struct tree_node *entry;
    const char *at;
    size_t depth;
};

/* A sign is its test, or the test's opposite. A strict one also rules out equality. */
static const struct sign {
    const char *text, *test;
    bool negated, strict;
} signs[] = {
    {"<=", "lessOrEqual", false, false}, {">=", "greaterOrEqual", false, false},
    {"<", "lessOrEqual", false, true},   {">", "greaterOrEqual", false, true},
    {"!=", "equal", true, false},        {"==", "equal", false, false},
    {"=", "equal", false, false},
};

static const char *skip_spaces(struct parser *parser)
{
    return parser->at += strspn(parser->at, SPACES);
}

static char *expected(struct parser *parser, const char *what)
{
    if (*skip_spaces(parser))
        task_set_error(parser->task, HEMP_INVALID, "--where: expected %s at \"%.*s\"", what,
                       SHOWN_MAX, parser->at);
    else
        task_set_error(parser->task, HEMP_INVALID, "--where: expected %s at the end", what);
    return NULL;
}

/* Moves past a word or a sign, if it comes next. */
static bool take(struct parser *parser, const char *token)
{
    size_t length = strlen(token);
    if (strncasecmp(skip_spaces(parser), token, length) != 0 ||
        (isalpha((unsigned char)*token) && isalnum((unsigned char)parser->at[length])))
        return false;
    parser->at += length;
    return true;
}

static const struct tree_node *read_column(struct parser *parser)
{
    char name[WORDS_SIZE];
    struct suggestion suggestion = {.word = name};
    const char *start = skip_spaces(parser);
    while (isalnum((unsigned char)*parser->at))
        parser->at++;
    if (parser->at == start) {
        expected(parser, "a column");
        return NULL;
    }
    snprintf(name, sizeof name, "%.*s", (int)(parser->at - start), start);
    for (struct tree_node **column = parser->entry->children; *column; column++) {
        if ((*column)->type == TREE_ROW_STATUS)
            continue;
        if (strcmp((*column)->name, name) == 0)
            return *column;
        suggestion_offer(&suggestion, (*column)->name);
    }
    task_set_error(
        parser->task, HEMP_INVALID, "--where: a %s has no column \"%s\"%s", parser->entry->name,
        name, suggestion.best ? suggestion_text(&suggestion) : "; \"hempctl describe\" lists them");
    return NULL;
}

/* The caller frees it. */
static char *read_value(struct parser *parser)
{
    const char *start = skip_spaces(parser);
    bool quoted = *start == '"' || *start == '\'';
    const char *end = quoted ? strchr(start + 1, *start) : start + strcspn(start, SPACES "()");
    if (!end || end == start)
        return expected(parser, end ? "a value" : "a closing quote for the value");
    parser->at = end + quoted;
    start += quoted;
    return memcpy(alloc_zero((size_t)(end - start) + 1, 1), start, (size_t)(end - start));
}

static void write_test(struct draft *draft, const char *test, bool negated, const char *column,
                       const char *value)
{
    fprintf(draft->out, "%s%s{", negated ? "not{" : "", test);
    if (*value)
        draft_leaf(draft, column, value);
    else
        fputs(column, draft->out);
    fputs(negated ? "}}" : "}", draft->out);
}

static char *write_comparison(const char *column, const struct sign *sign, const char *value)
{
    struct draft draft;
    draft_begin(&draft, NULL, 0);
    if (!*value) {
        write_test(&draft, "present", !sign->negated, column, value);
    } else if (sign->strict) {
        fputs("and{", draft.out);
        write_test(&draft, sign->test, false, column, value);
        write_test(&draft, "equal", true, column, value);
        fputs("}", draft.out);
    } else {
        write_test(&draft, sign->test, sign->negated, column, value);
    }
    return draft_end(&draft);
}

static bool check_value(struct task *task, const struct tree_node *column, const struct sign *sign,
                        const char *value)
{
    char what[sizeof "--where: " + WORDS_SIZE];
    snprintf(what, sizeof what, "--where: %s", column->name);
    if (*value)
        return typed_value_check(task, what, column, value, tree_parse_bound);
    return strcmp(sign->test, "equal") == 0 ||
           task_fail(task, HEMP_INVALID, "%s: an empty value goes only with = or !=", what);
}

static char *read_comparison(struct parser *parser)
{
    const struct tree_node *column = read_column(parser);
    const struct sign *sign = signs;
    if (!column)
        return NULL;
    while (!take(parser, sign->text))
        if (++sign == signs + COUNT_OF(signs))
            return expected(parser, "one of = != < <= > >=");
    char *value = read_value(parser);
    char *filter = value && check_value(parser->task, column, sign, value)
                       ? write_comparison(column->name, sign, value)
                       : NULL;
    free(value);
    return filter;
}

typedef char *read_fn(struct parser *parser);

/* Writes `kind` around a first filter, which it frees, and those that `read_next` finds after the
 * word `kind`. `read_next` may be NULL. */
static char *enclose(struct parser *parser, const char *kind, char *first, read_fn *read_next)
{
    struct draft draft;
    bool good = first;
    draft_begin(&draft, NULL, 0);
    fprintf(draft.out, "%s{", kind);
    for (char *part = first; part;) {
        fprintf(draft.out, "%s ", part);
        free(part);
        part = NULL;
        if (read_next && take(parser, kind))
            good = (part = read_next(parser));
    }
    fputs("}", draft.out);
    char *filter = draft_end(&draft);
    if (good)
        return filter;
    free(filter);
    return NULL;
}

/* One part, or several with `word` between them. */
static char *read_series(struct parser *parser, const char *word, read_fn *read_part)
{
    char *first = read_part(parser);
    struct parser ahead = *parser;
    return first && take(&ahead, word) ? enclose(parser, word, first, read_part) : first;
}

static char *read_or(struct parser *parser);

/* Reads a whole condition, and then `end`, or else the end of the text. */
static char *read_until(struct parser *parser, const char *end)
{
    char *filter = read_or(parser);
    if (!filter || (end ? take(parser, end) : !*skip_spaces(parser)))
        return filter;
    free(filter);
    return expected(parser, end ? "\"and\", \"or\" or \")\"" : "\"and\" or \"or\"");
}

static char *read_not(struct parser *parser)
{
    char *filter = NULL;
    if (++parser->depth > LIMIT_FILTER_DEPTH)
        task_set_error(parser->task, HEMP_INVALID, "--where: a condition nests at most %d deep",
                       LIMIT_FILTER_DEPTH);
    else if (take(parser, "not"))
        filter = enclose(parser, "not", read_not(parser), NULL);
    else
        filter = take(parser, "(") ? read_until(parser, ")") : read_comparison(parser);
    parser->depth--;
    return filter;
}

static char *read_and(struct parser *parser)
{
    return read_series(parser, "and", read_not);
}

static char *read_or(struct parser *parser)
{
    return read_series(parser, "or", read_and);
}

char *where_compile(struct task *task, const struct tree_node *entry, const char *text)
{
    return read_until(&(struct parser){task, entry, text, 0}, NULL);
}
