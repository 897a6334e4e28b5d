/* The snmpd.conf lines of `snmp config`. net-snmp can judge a line only by applying it, and some
 * wrong ones crash it, so their form is checked here first. No error quotes a secret. */
#ifndef AGENT_SNMP_LINES_H
#define AGENT_SNMP_LINES_H

#include "tree/module.h"

#define LINES_MAX 1000
#define ENGINE_ID_MIN 5 /* octets */
#define ENGINE_ID_MAX 32

/* Lines are applied in this order, whatever their order in the file. */
enum line_kind {
    LINE_ENGINE, /* only at the start */
    LINE_SETTING,
    LINE_GRANT, /* lets some manager in */
    LINE_SINK,
};

struct line {
    enum line_kind kind;
    const char *keyword;
    char *arguments;
    char *origin;         /* file and line */
    bool wants_engine_id; /* a trapsess that sends traps, and names no engine as their source */
};

struct lines {
    struct line *items;
    size_t count;
};

/* "FILE:LINE", for an error that shows only later. The caller frees it. */
char *lines_origin(const struct text_line *line);

bool lines_add(struct lines *lines, const struct directive_arguments *arguments,
               struct error *error);

/* Wipes and frees them, and leaves none. */
void lines_clear(struct lines *lines);

/* The last line of a kind, or NULL. */
const struct line *lines_find(const struct lines *lines, enum line_kind kind);

#endif
