/* The query processor. It takes a request's Data and writes the reply's, a slice at a time. */
#ifndef HEMP_QUERY_PROCESSOR_H
#define HEMP_QUERY_PROCESSOR_H

#include "hemp/query/change.h"
#include "hemp/query/get.h"

struct query_options {
    struct tree *tree;
    const char *manager; /* an address, or "local" */
    bool may_write;
    size_t room;            /* for UDP, the most octets that the output may hold; 0 on a stream */
    const char *no_changes; /* if not NULL, the limit for which changes are refused */
};

struct query {
    struct query_options options;
    struct query_program program;
    struct get get;
    struct change change;
    size_t work_done;
    int64_t events_raised; /* the id after that of the last event of its changes */
    bool checked;
    bool emitted;
    bool changed; /* it has changed the tree */
};

enum query_result {
    QUERY_PAUSED,
    QUERY_WAITING, /* run it again after tree_wait */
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

/* Before the first run: whether it has an operation that could change the tree. */
bool query_may_change(const struct query *query);

/* Whether the events of its changes would survive a kill. Until then, tree_wait and send nothing.
 */
bool query_may_reply(const struct query *query);

void query_release(struct query *query);

#endif
