/* Aligned columns for people. The first TABLE_ROWS_HELD rows are held back to find the widths.
 * Later rows are printed as they come, and widen a column if they must. */
#ifndef TOOLS_TABLE_H
#define TOOLS_TABLE_H

#include <stdbool.h>
#include <stdio.h>

#define TABLE_ROWS_HELD 1000

struct table;

struct table *table_new(FILE *out);

enum table_flag {
    TABLE_RIGHT = 1 << 0,    /* aligned as numbers are */
    TABLE_OPTIONAL = 1 << 1, /* left out where the table is short and has nothing in it */
    /* A table that is too wide for its terminal gives way by these three, in this order. */
    TABLE_NOTE = 1 << 2,  /* for the last columns: a cell goes under its row */
    TABLE_SPARE = 1 << 4, /* times a rank from 1 to 15: left out, the lowest rank first */
    TABLE_FOLDS = 1 << 3, /* made narrower; after a longer cell, the row goes on in the next line */
};

/* Adds a column, before any cell. A table whose titles are all NULL has no heading. */
void table_column(struct table *table, const char *title, unsigned flags);

/* The next cell, row by row. The text must be safe for a terminal. NULL prints as a dash. */
void table_cell(struct table *table, const char *text);

/* Prints what is held, and frees the table. Returns the number of rows; with none, nothing was
 * printed. */
size_t table_finish(struct table *table);

/* The columns that text takes on a terminal, in the current locale. */
size_t table_text_width(const char *text);

#endif
