/* The query processor. It takes a request's Data and writes the reply's, a slice at a time. */
#ifndef HEMP_QUERY_PROCESSOR_H
#define HEMP_QUERY_PROCESSOR_H

#include "hemp/query/get.h"
#include "tree/tree.h"

struct query_options {
    struct tree *tree;
    const char *manager; /* an address, or "local" */
    bool may_write;
    /* Not 0 for a reply that must fit a datagram: the most that the writer may come to hold. The
     * query then takes one call of query_run, and ignores its budget. */
    size_t room;
    bool cache_full; /* a retry would make a change again, so none may be made */
};

struct query {
    struct query_options options;
    struct query_program program;
    struct get get;
    bool checked;
    bool emitted;
    bool changed; /* the tree */
};

enum query_result {
    QUERY_PAUSED,
    QUERY_DONE,    /* perhaps with errors in the output */
    QUERY_REFUSED, /* drop the output, and send the failure as an application error */
};

/* The request, which starts at `origin`, must last as long as the query. */
void query_begin(struct query *query, const struct query_options *options, const uint8_t *origin,
                 const struct ber_item *data);

/* `out` has Data open. The caller closes whatever is still open at the end. */
enum query_result query_run(struct query *query, struct ber_writer *out, struct query_budget budget,
                            struct wire_error *failure);

void query_release(struct query *query);

#endif
