#include "traf/engine/reports.h"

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
struct period_mail {
    const struct addressee *to;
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

static void deliver_period(void *argument)
{
    struct period_mail *mail = argument;
    struct period *period = alloc_zero(1, sizeof *period + mail->counters_size);
    period->histogram = mail->histogram;
    period->trouble = mail->trouble;
    packed_read(mail->packed, period->counters, mail->counters_size);
    if (mail->to->owner)
        mail->to->listener->period_ended(mail->to->owner, period, mail->troubled_since);
    period_free(period);
    free(mail);
}

void report_period(struct worker *worker, const struct addressee *to, struct period *period,
                   size_t counters_size, bool troubled_since)
{
    size_t length =
        (size_t)(packed_write(worker->scratch, period->counters, counters_size) - worker->scratch);
    struct period_mail *mail = alloc_zero(1, sizeof *mail + length);
    *mail = (struct period_mail){to, period->histogram, period->trouble, (uint32_t)counters_size,
                                 troubled_since};
    memcpy(mail->packed, worker->scratch, length);
    free(period);
    worker_report(worker, deliver_period, mail);
}
