#include "traf/engine/reports.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "traf/stats/packed.h"

enum report_kind {
    REPORT_TROUBLE,
    REPORT_PACKET,
    REPORT_STEP,
};

struct report {
    const struct addressee *to;
    enum report_kind kind;
    union {
        struct run_error trouble;
        struct packet_outcome packet;
        struct trace_step step;
    };
};

/* Every job's may wait at once while the control thread is busy, so the counters are packed. */
struct left_period {
    struct left_period *older;
    struct histogram histogram;
    struct run_error trouble;
    uint32_t counters_size;
    bool troubled_since;
    uint8_t packed[];
};

static void deliver(void *argument)
{
    struct report *report = argument;
    const struct addressee *to = report->to;
    if (to->owner && report->kind == REPORT_TROUBLE)
        to->listener->troubled(to->owner, &report->trouble);
    else if (to->owner && report->kind == REPORT_PACKET)
        to->listener->packet_settled(to->owner, &report->packet);
    else if (to->owner)
        to->listener->stepped(to->owner, &report->step);
    if (report->kind == REPORT_TROUBLE)
        free(report->trouble.particulars);
    free(report);
}

static void post(struct worker *worker, const struct report *report)
{
    worker_report(worker, deliver, memcpy(alloc_zero(1, sizeof *report), report, sizeof *report));
}

void report_trouble(struct worker *worker, const struct addressee *to,
                    const struct run_error *error)
{
    post(worker, &(struct report){to, REPORT_TROUBLE,
                                  .trouble = {error->fault, alloc_text(error->particulars)}});
}

void report_packet(struct worker *worker, const struct addressee *to,
                   const struct packet_outcome *packet)
{
    post(worker, &(struct report){to, REPORT_PACKET, .packet = *packet});
}

void report_step(struct worker *worker, const struct addressee *to, const struct trace_step *step)
{
    post(worker, &(struct report){to, REPORT_STEP, .step = *step});
}

/* The worker touches only the head of the list, so the rest is the control thread's. */
static struct left_period *take_oldest(struct addressee *to)
{
    struct left_period *newer = atomic_load(&to->periods);
    if (!newer || (!newer->older && atomic_compare_exchange_strong(&to->periods, &newer, NULL)))
        return newer;
    struct left_period **oldest = &newer->older;
    while ((*oldest)->older)
        oldest = &(*oldest)->older;
    struct left_period *left = *oldest;
    *oldest = NULL;
    return left;
}

/* Frees what it is given. */
static struct period *unpack(struct left_period *left)
{
    struct period *period = alloc_zero(1, sizeof *period + left->counters_size);
    period->histogram = left->histogram;
    period->trouble = left->trouble;
    packed_read(left->packed, period->counters, left->counters_size);
    free(left);
    return period;
}

struct period *report_take_period(struct addressee *to)
{
    struct left_period *left = take_oldest(to);
    return left ? unpack(left) : NULL;
}

static void deliver_period(void *argument)
{
    struct addressee *to = argument;
    struct left_period *left = to->owner ? take_oldest(to) : NULL;
    if (!left)
        return;
    bool troubled_since = left->troubled_since;
    struct period *period = unpack(left);
    to->listener->period_ended(to->owner, period, troubled_since);
    period_free(period);
}

static void leave(struct worker *worker, struct addressee *to, struct period *period,
                  size_t counters_size, bool troubled_since)
{
    size_t length =
        (size_t)(packed_write(worker->scratch, period->counters, counters_size) - worker->scratch);
    struct left_period *left = alloc_zero(1, sizeof *left + length);
    *left = (struct left_period){atomic_load(&to->periods), period->histogram, period->trouble,
                                 (uint32_t)counters_size, troubled_since};
    memcpy(left->packed, worker->scratch, length);
    free(period);
    while (!atomic_compare_exchange_weak(&to->periods, &left->older, left))
        continue;
}

void report_period(struct worker *worker, struct addressee *to, struct period *period,
                   size_t counters_size, bool troubled_since)
{
    leave(worker, to, period, counters_size, troubled_since);
    worker_report(worker, deliver_period, to);
}

void report_leave_period(struct worker *worker, struct addressee *to, struct period *period,
                         size_t counters_size)
{
    leave(worker, to, period, counters_size, false);
}
