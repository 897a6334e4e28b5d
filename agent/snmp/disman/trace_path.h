/* The path that a traceroute test has found, which is also its part of traceRouteHopsTable. Probes
 * are summed for each hop while a test runs, and the path changes all at once when that ends. */
#ifndef AGENT_SNMP_DISMAN_TRACE_PATH_H
#define AGENT_SNMP_DISMAN_TRACE_PATH_H

#include "agent/snmp/disman/model.h"

/* What one test has seen of a hop. Times are in milliseconds. */
struct hop_figures {
    struct address address; /* all zero if it is not known */
    uint32_t sent, responses, rtt_min, rtt_max;
    int64_t rtt_sum, sum_of_squares;
    int64_t last_good_wall;
};

struct hop_row {
    struct tree_link link;
    const struct control_row *owner;
    uint32_t number;
    struct hop_figures figures;
};

/* All zero is empty. Its hops begin at the test's InitialTtl. */
struct trace_path {
    struct hop_row *hops;
    size_t length;
    bool complete; /* it ends at the target */
    bool listed;   /* in the table */
    uint32_t last_number;

    struct hop_figures *seen; /* by the test that is running */
    size_t seen_length;
};

/* The tree_key_fn of a struct hop_row. */
void hop_row_key(const void *row, struct tree_key *key);

/* Forgets what an unfinished test has seen. */
void trace_path_begin(struct trace_path *path);

/* Counts a probe of the hop at a position, from 0. */
void trace_path_count(struct trace_path *path, size_t position, const struct probe_record *probe);

/* Ends a test, which found the target at the end of `length` hops, or with 0 did not. Returns
 * whether the path differs from the one before. */
bool trace_path_settle(struct trace_path *path, struct test *test, size_t length);

/* Adds its hops to the table, or removes them. */
void trace_path_list(struct trace_path *path, struct mib *mib, bool listed);

void trace_path_clear(struct trace_path *path, struct mib *mib);

#endif
