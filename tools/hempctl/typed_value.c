#include "tools/hempctl/typed_value.h"

#include <ctype.h>
#include <string.h>

/* How a number is written, by its units. Where a bare one would be misread, a suffix is needed. */
static const struct unit {
    const char *units, *placeholder;
    const char *suffixes; /* examples, or NULL where none is needed */
} units[] = {
    {"milliseconds", "TIME", "250ms, 10s or 5m"},
    {"microseconds", "TIME", "500us or 20ms"},
    {"parts per million", "N%", "1% or 0.05%"},
    {"packets a second", "N/s", NULL},
    {"bits a second", "Nbit/s", NULL},
    {"percent", "PERCENT", NULL},
};

static const struct unit *unit_of(const struct tree_node *column)
{
    static const struct unit plain = {.placeholder = "N"};
    for (size_t i = 0; column->units && i < COUNT_OF(units); i++)
        if (strcmp(column->units, units[i].units) == 0)
            return &units[i];
    return &plain;
}

const char *typed_value_placeholder(const struct tree_node *column)
{
    return unit_of(column)->placeholder;
}

bool typed_value_check(struct task *task, const char *what, const struct tree_node *column,
                       const char *text, typed_value_parse_fn *parse)
{
    struct tree_value value;
    struct error error;
    if (!parse(column, text, &value, &error)) {
        size_t length = strlen(column->name);
        bool named = strncmp(error.text, column->name, length) == 0 && error.text[length] == ':';
        return task_fail(task, HEMP_INVALID, "%s: %s", what, error.text + (named ? length + 2 : 0));
    }
    const char *suffixes = unit_of(column)->suffixes;
    if (suffixes && value.number && isdigit((unsigned char)text[strlen(text) - 1]))
        return task_fail(task, HEMP_INVALID, "%s: %s needs a unit, as in %s", what, text, suffixes);
    return true;
}
