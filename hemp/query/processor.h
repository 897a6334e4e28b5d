/* The query processor. It takes a request's Data and writes the reply's, a slice at a time. */
#ifndef HEMP_QUERY_PROCESSOR_H
#define HEMP_QUERY_PROCESSOR_H

#include "hemp/query/get.h"
#include "tree/tree.h"

struct query_options {
    struct tree *tree;
    const char *manager; /* an address, or "local" */
    bool may_write;
    /* For UDP, the most octets that the output may hold; 0 on a stream. With a limit, the query
     * runs in one call of query_run, which ignores its budget. */
    size_t room;
    bool cache_full; /* refuse changes: with no cached reply, a retry would repeat them */
};

struct query {
    struct query_options options;
    struct query_program program;
    struct get get;
    bool checked;
    bool emitted;
    bool changed; /* it has changed the tree */
};

enum query_result {
    QUERY_PAUSED,
    QUERY_DONE,    /* perhaps with errors in the output */
    QUERY_REFUSED, /* drop the output, and send the failure as an application error */
};

/* The request, which starts at `origin`, must last as long as the query. */
void query_begin(struct query *query, const struct query_options *options, const uint8_t *origin,
                 const struct ber_item *data);

/* Runs until the end or until the budget is spent. `out` must have the Data section open, and the
 * caller closes whatever is still open at the end. */
enum query_result query_run(struct query *query, struct ber_writer *out, struct query_budget budget,
                            struct wire_error *failure);

void query_release(struct query *query);

#endif
