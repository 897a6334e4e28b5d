/* archive.queries and archive.rows, through which a manager asks the history. */
#ifndef AGENT_ARCHIVE_QUERY_TABLE_H
#define AGENT_ARCHIVE_QUERY_TABLE_H

#include "agent/archive/archive.h"
#include "tree/request_table.h"

/* The context of both tables. */
struct archive_service {
    struct archive archive;
    struct request_table queries;
    struct tree_rows rows;
};

extern struct tree_node archive_queries_table;

void archive_queries_open(struct archive_service *service);

#endif
