/* The mail from a run on its worker to its owner on the control thread. It comes in order. */
#ifndef TRAF_ENGINE_REPORTS_H
#define TRAF_ENGINE_REPORTS_H

#include "traf/engine/packet_log.h"
#include "traf/engine/periods.h"
#include "traf/engine/worker.h"
#include "traf/stats/trace_step.h"

/* What a run tells its owner, on the control thread. */
struct run_listener {
    /* The first error of a period that the run goes on after, such as an ICMP report. */
    void (*troubled)(void *owner, const struct run_error *error);
    /* A period of an endless run is over. `troubled_since` tells of an error in a later one. */
    void (*period_ended)(void *owner, const struct period *period, bool troubled_since);
    /* A trace has taken a step. */
    void (*stepped)(void *owner, const struct trace_step *step);
    /* The run is over. The owner now calls engine_end. */
    void (*finished)(void *owner);
    /* Only for a run with a log. */
    void (*packet_settled)(void *owner, const struct packet_outcome *packet);
};

/* It must outlast the mail that is sent to it. */
struct addressee {
    /* Only the control thread uses these. */
    const struct run_listener *listener;
    void *owner; /* NULL once it wants to hear no more */
    /* The periods that the worker has left and the owner has not taken, the newest first. */
    struct left_period *_Atomic periods;
};

void report_trouble(struct worker *worker, const struct addressee *to,
                    const struct run_error *error);
void report_packet(struct worker *worker, const struct addressee *to,
                   const struct packet_outcome *packet);
void report_step(struct worker *worker, const struct addressee *to, const struct trace_step *step);

/* Both free the period, whose counters have that size. The second sends no mail: it is for the
 * periods that are left when the run is over. */
void report_period(struct worker *worker, struct addressee *to, struct period *period,
                   size_t counters_size, bool troubled_since);
void report_leave_period(struct worker *worker, struct addressee *to, struct period *period,
                         size_t counters_size);

/* On the control thread, once the run is over: the oldest period that its owner has not heard of,
 * or NULL. The caller frees it. */
struct period *report_take_period(struct addressee *to);

#endif
