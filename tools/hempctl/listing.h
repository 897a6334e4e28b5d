/* Prints the rows of a table as they arrive: chosen columns for people, or all of them as JSON. */
#ifndef HEMPCTL_LISTING_H
#define HEMPCTL_LISTING_H

#include "tools/common/table.h"
#include "tools/hempctl/command.h"

#define LISTING_CELL_SIZE 2048

struct listing_cell {
    const struct hemp_item *row, *leaf; /* `leaf` is the column's first, or NULL */
    void *context;
    char text[LISTING_CELL_SIZE]; /* for the formatter's use */
};

/* Returns the text of a cell, or NULL for no value. */
typedef const char *listing_format_fn(struct listing_cell *cell);

struct listing_column {
    const char *title;
    const char *names;         /* of the leaves that it needs, with spaces between */
    unsigned flags;            /* of table_column */
    listing_format_fn *format; /* NULL for the first leaf as it is */
    const char *json_key;      /* for a cell that says more than the tree does; else NULL */
};

#define LISTING_MATCHES_MAX 2

struct listing {
    const char *table;                    /* its path */
    const struct listing_column *columns; /* ended by a NULL title */
    const char *if_empty;                 /* a sentence */
    /* Leaves such as "job(7)". The rows that have the first are listed, and then those that have
     * the second. With none, all are. */
    const char *matches[LISTING_MATCHES_MAX];
    const char *filter;   /* in place of those: the content of a Filter{} */
    size_t limit;         /* on the rows that pass the filter; 0 for none */
    const char *json_key; /* of the array, where that is in an object */
    void *context;        /* for the formatters and the source */
    /* In place of a table: hands over rows alone, as listing_stream does. */
    bool (*source)(struct task *task, const struct listing *listing, const char *names,
                   hemp_visit_fn *visit, void *context);
};

bool listing_print(struct task *task, const struct listing *listing);

/* Hands over the rows that the listing selects, with at least the leaves that `names` lists, or all
 * for an empty text. */
bool listing_stream(struct task *task, const struct listing *listing, const char *names,
                    hemp_visit_fn *visit, void *context);

/* Formatters: a number as its units suggest, a count unless it is 0, microseconds as bare
 * milliseconds, and a time in UTC as local time. */
listing_format_fn listing_quantity, listing_nonzero, listing_milliseconds, listing_time;

#endif
