#include "tools/hempctl/csv.h"

#include <string.h>

struct printer {
    FILE *out;
    const char *const *names;
    bool headed;
};

bool csv_check(struct task *task)
{
    if (!call_option(task->call, "csv"))
        return true;
    if (task->call->json)
        return task_fail(task, HEMP_INVALID, "give --csv or --json, not both");
    return task->alone || task_fail(task, HEMP_INVALID, "--csv works on one agent; give one -H");
}

/* A spreadsheet would run text that begins like a formula, but not after an apostrophe. */
static void print_text(FILE *out, const char *text)
{
    char first = text[strspn(text, " ")];
    fputs(first && strchr("=+-@", first) ? "\"'" : "\"", out);
    for (; *text; text++) {
        if (*text == '"')
            putc('"', out);
        putc(*text, out);
    }
    putc('"', out);
}

static void print_heading(struct printer *printer)
{
    for (const char *const *name = printer->names; !printer->headed && *name; name++)
        fprintf(printer->out, "%s%c", *name, name[1] ? ',' : '\n');
    printer->headed = true;
}

static bool print_row(enum hemp_step step UNUSED, const struct hemp_item *row, void *context)
{
    struct printer *printer = context;
    print_heading(printer);
    for (const char *const *name = printer->names; *name; name++) {
        const struct hemp_item *leaf = hemp_item_find(row, *name);
        const char *text = hemp_item_text(leaf, NULL);
        if (text && hemp_item_kind(leaf) != HEMP_NUMBER)
            print_text(printer->out, text);
        else if (text)
            fputs(text, printer->out);
        putc(name[1] ? ',' : '\n', printer->out);
    }
    return !ferror(printer->out);
}

bool csv_print(struct task *task, const struct listing *listing, const char *const *names)
{
    struct printer printer = {task->out, .names = names};
    if (!listing->source(task, listing, "", print_row, &printer))
        return false;
    print_heading(&printer);
    return true;
}
