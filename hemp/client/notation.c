#include "hemp/client/notation.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/quantity.h"
#include "hemp/client/failure.h"
#include "hemp/client/schema.h"
#include "hemp/codec/limits.h"
#include "tree/format.h"

#define SPACES " \t\r\n"
#define FILTER "Filter"
#define WORD_SIZE 128
#define VALUE_SIZE 1024

struct program_mark {
    size_t offset, column;
};

struct parser {
    const char *text, *at;
    struct catalog *catalog;
    struct program *program;
    struct hemp_error *error;

    /* What BEGIN has opened, the root first. NULL stands for an object known by number alone. */
    const struct tree_node *scopes[NOTATION_DEPTH_MAX + 1];
    size_t depth;
    const struct tree_node *last_operand;
    size_t terms; /* so far, of the filter being read; 0 outside one */
};

/* Reports a mistake at a place in the text, and is false. */
#define mistake(parser, place, ...)                                                                \
    (failure_write((parser)->error, HEMP_INVALID, __VA_ARGS__),                                    \
     (parser)->error->column = (size_t)((place) - (parser)->text) + 1, error_false())

static char peek(struct parser *parser)
{
    parser->at += strspn(parser->at, SPACES);
    return *parser->at;
}

static bool read_word(struct parser *parser, char word[WORD_SIZE])
{
    size_t length = strcspn(parser->at, SPACES "(){}\"");
    if (length == 0)
        return mistake(parser, parser->at, "unexpected %c; expected a name", *parser->at);
    if (length >= WORD_SIZE)
        return mistake(parser, parser->at, "a name has at most %d octets", WORD_SIZE - 1);
    memcpy(word, parser->at, length);
    word[length] = '\0';
    parser->at += length;
    return true;
}

static bool read_escape(struct parser *parser, char *out)
{
    const char *at = parser->at;
    int high = at[1] == 'x' ? text_hex_digit(at[2]) : -1;
    int low = high < 0 ? -1 : text_hex_digit(at[3]);
    *out = low < 0 ? at[1] : (char)(high << 4 | low);
    if (low < 0 ? !*out || !strchr("\"\\", *out) : !*out)
        return mistake(parser, at, "the escapes are \\\", \\\\ and \\x01 to \\xff");
    parser->at += low < 0 ? 2 : 4;
    return true;
}

/* From just after the opening bracket to just after the closing one. */
static bool read_value(struct parser *parser, char value[VALUE_SIZE])
{
    const char *bracket = parser->at - 1;
    bool quoted = peek(parser) == '"';
    const char *start = parser->at;
    size_t length = 0;
    for (parser->at += quoted; *parser->at && !strchr(quoted ? "\"" : "(){}\"", *parser->at);) {
        if (length == VALUE_SIZE - 1)
            return mistake(parser, start, "a value has at most %d octets", VALUE_SIZE - 1);
        if (!quoted || *parser->at != '\\')
            value[length++] = *parser->at++;
        else if (!read_escape(parser, &value[length++]))
            return false;
    }
    while (!quoted && length && strchr(SPACES, value[length - 1]))
        length--;
    value[length] = '\0';
    if (quoted && !*parser->at++)
        return mistake(parser, start, "this quote is not closed");
    if (peek(parser) != ')')
        return mistake(parser, bracket, "this ( is not closed");
    parser->at++;
    return true;
}

static bool put_value(struct parser *parser, const struct tree_node *node, uint32_t number)
{
    static const struct tree_node unknown = {.name = "an unknown object", .type = TREE_OCTETS};
    const struct tree_node *leaf = node ? node : &unknown;
    const char *start = parser->at + strspn(parser->at, SPACES);
    char text[VALUE_SIZE];
    struct tree_value value;
    struct error cause;
    if (!read_value(parser, text))
        return false;
    bool given = *text || *start == '"';
    if (given && !tree_type_is_leaf(leaf->type))
        return mistake(parser, start, "%s holds other objects; write %s{...}", leaf->name,
                       leaf->name);
    if (given && !(parser->terms ? tree_parse_bound : tree_parse)(leaf, text, &value, &cause))
        return mistake(parser, start, "%s", cause.text);
    wire_put_value(&parser->program->data, number, leaf->type, given ? &value : NULL);
    return true;
}

static int64_t find_operation(const char *word, int (*compare)(const char *, const char *))
{
    for (int64_t code = WIRE_GET; wire_operation_name(code); code++)
        if (compare(word, wire_operation_name(code)) == 0)
            return code;
    return 0;
}

static bool find_by_number(struct parser *parser, const struct tree_node *scope, char *word,
                           const struct tree_node **node, uint32_t *number)
{
    size_t length = strlen(word);
    struct error cause;
    int64_t tag;
    bool closed = word[length - 1] == ']';
    word[length - 1] = '\0';
    if (!closed || !quantity_integer(word + 1, 0, BER_NUMBER_MAX, &tag, &cause))
        return mistake(parser, parser->at - length, "expected a tag number such as [30]");
    *number = (uint32_t)tag;
    *node = scope ? tree_child(scope, *number) : NULL;
    return true;
}

/* Finds the object that the word just read names. */
static bool find_object(struct parser *parser, const struct tree_node *scope, char *word,
                        const struct tree_node **node, uint32_t *number)
{
    const char *start = parser->at - strlen(word);
    struct suggestion name = {.word = word};
    if (*word == '[')
        return find_by_number(parser, scope, word, node, number);
    if (find_operation(word, strcmp))
        return mistake(parser, start, "%s cannot stand within braces; is a } missing?", word);
    if (!scope)
        return mistake(parser, start, "an object known by its number holds only numbers");
    if ((*node = catalog_child_named(parser->catalog, scope, &name))) {
        *number = (*node)->number;
        return true;
    }
    if (scope->type == TREE_TABLE && scope->children)
        return mistake(parser, start, "%s holds rows, and no \"%s\"; write %s{...}", scope->name,
                       word, tree_entry(scope)->name);
    for (int64_t code = WIRE_GET; wire_operation_name(code); code++)
        suggestion_offer(&name, wire_operation_name(code));
    return mistake(parser, start, "%s has no \"%s\"%s", scope->parent ? scope->name : "the agent",
                   word, suggestion_text(&name));
}

static bool put_operand(struct parser *parser, const struct tree_node *scope, char *word);

/* From the opening brace to just after the closing one. */
static bool put_members(struct parser *parser, const struct tree_node *node)
{
    const char *brace = parser->at++;
    if (parser->program->data.depth > NOTATION_DEPTH_MAX)
        return mistake(parser, brace, "braces nest at most %d deep", NOTATION_DEPTH_MAX);
    for (char word[WORD_SIZE]; peek(parser) != '}';) {
        if (!*parser->at)
            return mistake(parser, brace, "this { is not closed");
        if (!read_word(parser, word) || !put_operand(parser, node, word))
            return false;
    }
    parser->at++;
    return true;
}

static bool put_operand(struct parser *parser, const struct tree_node *scope, char *word)
{
    struct ber_writer *data = &parser->program->data;
    const struct tree_node *node;
    uint32_t number;
    if (!find_object(parser, scope, word, &node, &number))
        return false;
    char next = peek(parser);
    bool leaf = node ? tree_type_is_leaf(node->type) : next != '{';
    if (node && leaf && next == '{')
        return mistake(parser, parser->at, "%s is a single value; write %s(...)", node->name,
                       node->name);
    if (next == '(') {
        parser->at++;
        if (!put_value(parser, node, number))
            return false;
    } else if (leaf) {
        ber_put(data, BER_CONTEXT | number, NULL, 0);
    } else {
        ber_open(data, BER_CONTEXT | BER_CONSTRUCTED | number);
        if (next == '{' && !put_members(parser, node))
            return false;
        ber_close(data);
    }
    parser->last_operand = node;
    return true;
}

static bool open_brace(struct parser *parser, const char *word)
{
    if (peek(parser) != '{')
        return mistake(parser, parser->at, "write %s{...}", word);
    parser->at++;
    return true;
}

static bool close_brace(struct parser *parser, const char *word, const char *content)
{
    if (peek(parser) != '}')
        return mistake(parser, parser->at, "expected the } of %s, which holds %s", word, content);
    parser->at++;
    return true;
}

static bool read_inner_word(struct parser *parser, char word[WORD_SIZE])
{
    return peek(parser) ? read_word(parser, word)
                        : mistake(parser, parser->at, "the filter is not complete");
}

static bool put_filter(struct parser *parser, const struct tree_node *entry, size_t depth);

/* Writes a Filter whose choice is the word just read. */
static bool put_choice(struct parser *parser, const struct tree_node *entry, const char *word,
                       size_t depth)
{
    struct ber_writer *data = &parser->program->data;
    const char *start = parser->at - strlen(word);
    struct suggestion name = {.word = word};
    char column[WORD_SIZE];
    uint32_t kind = 0;
    for (; wire_filter_name(kind) && strcmp(word, wire_filter_name(kind)) != 0; kind++)
        suggestion_offer(&name, wire_filter_name(kind));
    if (!wire_filter_name(kind))
        return mistake(parser, start, "\"%s\" is no kind of filter, as equal is%s", word,
                       suggestion_text(&name));
    if (depth > LIMIT_FILTER_DEPTH)
        return mistake(parser, start, "a filter nests at most %d deep", LIMIT_FILTER_DEPTH);
    if (++parser->terms > LIMIT_FILTER_TERMS)
        return mistake(parser, start, "a filter has at most %d terms", LIMIT_FILTER_TERMS);
    ber_open(data, WIRE_FILTER);
    ber_open(data, BER_CONTEXT | kind);
    bool done = open_brace(parser, word);
    if (kind < WIRE_AND)
        done = done && read_inner_word(parser, column) && put_operand(parser, entry, column);
    else if (kind == WIRE_NOT)
        done = done && put_filter(parser, entry, depth + 1);
    else
        while (done && peek(parser) != '}')
            done = put_filter(parser, entry, depth + 1);
    if (!done || !close_brace(parser, word, kind < WIRE_AND ? "one column" : "one filter"))
        return false;
    ber_close(data);
    ber_close(data);
    return true;
}

/* Reads a choice, with or without Filter{} around it. */
static bool put_filter(struct parser *parser, const struct tree_node *entry, size_t depth)
{
    char word[WORD_SIZE];
    if (!read_inner_word(parser, word))
        return false;
    if (strcmp(word, FILTER) != 0)
        return put_choice(parser, entry, word, depth);
    return open_brace(parser, FILTER) && read_inner_word(parser, word) &&
           put_choice(parser, entry, word, depth) &&
           close_brace(parser, FILTER, "one filter; join more with and{...}");
}

static bool put_table_filter(struct parser *parser, const struct tree_node *scope,
                             const char *start)
{
    if (scope && (scope->type != TREE_TABLE || !scope->children))
        return mistake(parser, start, "a filter works on a table; BEGIN one first");
    parser->at = start;
    bool done = put_filter(parser, scope ? tree_entry(scope) : NULL, 1);
    parser->terms = 0;
    parser->last_operand = NULL;
    return done;
}

/* Follows BEGIN and END, since names depend on them. The agent judges all else. */
static bool put_operation(struct parser *parser, int64_t code, const char *start)
{
    const struct tree_node *operand = parser->last_operand;
    if (code == WIRE_BEGIN && operand && tree_type_is_leaf(operand->type))
        return mistake(parser, start, "BEGIN opens a dictionary or a table, and %s is neither",
                       operand->name);
    if (code == WIRE_BEGIN && parser->depth == NOTATION_DEPTH_MAX)
        return mistake(parser, start, "BEGIN nests at most %d deep", NOTATION_DEPTH_MAX);
    if (code == WIRE_END && parser->depth == 0)
        return mistake(parser, start, "this END has no BEGIN");
    if (code == WIRE_BEGIN)
        parser->scopes[++parser->depth] = operand;
    parser->depth -= code == WIRE_END;
    parser->last_operand = NULL;
    ber_put_integer(&parser->program->data, WIRE_OPERATION, code);
    return true;
}

static bool put_term(struct parser *parser)
{
    const struct tree_node *scope = parser->scopes[parser->depth];
    const char *start = parser->at;
    char word[WORD_SIZE];
    struct error cause;
    int64_t number;
    if (!read_word(parser, word))
        return false;
    if (isdigit((unsigned char)*word) || *word == '-') {
        if (!quantity_integer(word, INT64_MIN + 1, INT64_MAX, &number, &cause))
            return mistake(parser, start, "%s", cause.text);
        ber_put_integer(&parser->program->data, BER_INTEGER, number);
        return true;
    }
    if (strcmp(word, FILTER) == 0)
        return put_table_filter(parser, scope, start);
    int64_t code = scope && tree_child_named(scope, word) ? 0 : find_operation(word, strcasecmp);
    return code ? put_operation(parser, code, start) : put_operand(parser, scope, word);
}

bool notation_compile(const char *text, struct catalog *catalog, struct program *program,
                      struct hemp_error *error)
{
    struct parser parser = {text, text, catalog, program, error, .scopes = {schema_root}};
    if (!peek(&parser))
        return mistake(&parser, text, "the query is empty");
    while (peek(&parser)) {
        program->marks = alloc_append(program->marks, program->mark_count, sizeof *program->marks);
        program->marks[program->mark_count++] =
            (struct program_mark){program->data.length, (size_t)(parser.at - text) + 1};
        if (!put_term(&parser))
            return false;
    }
    if (parser.last_operand)
        return mistake(&parser, parser.at, "an operation, such as GET, must follow %s",
                       parser.last_operand->name);
    return true;
}

size_t program_column(const struct program *program, int64_t offset)
{
    if (offset < 0 || (uint64_t)offset >= program->data.length)
        return 0;
    size_t mark = program->mark_count;
    while (mark > 0 && program->marks[mark - 1].offset > (size_t)offset)
        mark--;
    return mark ? program->marks[mark - 1].column : 0;
}

void program_release(struct program *program)
{
    ber_writer_release(&program->data);
    free(program->marks);
}

char *hemp_quote(const char *text)
{
    size_t length = strlen(text);
    char *slashed = alloc_zero(2 * length + 1, 1);
    char *at = slashed;
    for (; *text; *at++ = *text++)
        if (*text == '"' || *text == '\\')
            *at++ = '\\';
    size_t size = TEXT_ESCAPED_SIZE(length) + 2;
    char *quoted = alloc_zero(size, 1);
    *quoted = '"';
    text_escape(quoted + 1, size - 2, slashed, (size_t)(at - slashed));
    *strchr(quoted, '\0') = '"';
    free(slashed);
    return quoted;
}
