/* What a trace has learnt from one probe. A sweep is a step for each router in turn, and then a
 * last step, which tells of the probe that was sent all the way to the host. */
#ifndef TRAF_STATS_TRACE_STEP_H
#define TRAF_STATS_TRACE_STEP_H

#include "base/address.h"

#define TRACE_FLOWS_MAX 16
#define TRACE_LABELS_MAX 8

enum hop_answer {
    HOP_SILENT = 1,
    HOP_TRANSIT, /* the TTL ran out there */
    HOP_ARRIVED, /* the host itself answered */
    HOP_UNREACHABLE,
    HOP_PROHIBITED,
    HOP_TOO_BIG,
    HOP_UNSENT, /* this host would not send the probe */
};

/* Entries of an MPLS label stack as they are on the wire, from the top. */
struct label_stack {
    uint8_t count;
    uint32_t entries[TRACE_LABELS_MAX];
};

struct trace_step {
    uint32_t sweep; /* from 0 in each run */
    uint8_t flow;   /* from 0 */
    uint8_t ttl;    /* of a last step: how far the host is, or 0 where that is not known */
    bool is_last;
    uint8_t length; /* of a last step: how many hops the flow's path is known to have */
    enum hop_answer answer;
    int64_t sent_at;

    /* Unless it is silent or unsent. */
    int64_t rtt;
    struct address address;
    uint8_t icmp_type, icmp_code; /* of an ICMP error */
    struct label_stack labels;
};

#endif
