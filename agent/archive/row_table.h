/* archive.rows: the answers to the queries. */
#ifndef AGENT_ARCHIVE_ROW_TABLE_H
#define AGENT_ARCHIVE_ROW_TABLE_H

#include "agent/archive/question.h"
#include "tree/request_table.h"

struct listed_row {
    struct tree_link link;
    struct request_row *query;
    uint32_t query_id, position;
    const struct archive_row *row;
};

/* Its owner sets `rows`. */
extern struct tree_node archive_rows_table;

struct tree_rows archive_listed_rows(void);
void archive_rows_declare(void);

/* As tree_row_to_json: one row, and an array of an answer's rows. */
json_t *archive_row_to_json(const struct archive_row *row, const char *const *names);
json_t *archive_rows_to_json(const struct archive_answer *answer, const char *const *names);

#endif
