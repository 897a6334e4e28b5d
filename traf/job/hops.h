/* What a job's trace has found: the hops of each flow, and when the path last changed. The rows of
 * traf.hops are made from that. */
#ifndef TRAF_JOB_HOPS_H
#define TRAF_JOB_HOPS_H

#include "traf/job/model.h"

/* A router, or the host, at one TTL. */
struct hop {
    struct address address; /* all zero while it has been silent */
    int64_t sent;
    struct series rtt;
    enum hop_answer answer; /* to the latest probe */
    int64_t probed_wall;
    struct label_stack labels;
};

struct hop_row {
    struct tree_link link;
    uint32_t job;
    uint8_t ttl, branch;
    uint16_t flows;  /* a bit for each that passes here */
    struct hop hop;  /* over those flows */
    double lost;     /* how many of its probes the path itself has lost by here */
    int64_t lost_of; /* of so many */
};

struct path_change {
    int64_t count;
    uint8_t ttl;
    struct address from, to;
};

struct tree_rows hops_traces(void);
struct tree_rows hops_rows(void);

/* Enters a step of a trace job's run. It may raise pathChanged. */
void hops_add_step(struct job *job, const struct trace_step *step);

/* Enters a step of the trace that another job has asked for. */
void hops_add_evidence(struct job *job, const struct address *peer, const struct trace_step *step);

/* Takes the rows away, since nothing can be sent; what is known of the path stays. */
void hops_clear(struct job *job);
void hops_forget(struct job *job);

/* NULL for a job that has no trace. */
const struct path_change *hops_latest_change(const struct job *job);

#endif
