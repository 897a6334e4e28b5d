/* The table of operations through which another part of the agent carries a job's packets.
 *
 * For each run the probe gives a datagram descriptor, such as one end of a socketpair. A worker
 * thread writes each payload to it, and reads notes from it; pacing and statistics are those of a
 * UDP job. Everything here happens on the control thread. */
#ifndef TRAF_PROBES_CARRIER_H
#define TRAF_PROBES_CARRIER_H

#include "traf/job/ien172_states.h"
#include "traf/job/settings.h"

struct traf;

/* What starts each datagram to the worker. Either some payloads have left, or one follows that has
 * come back. With these times, no wait for the control thread is part of a round trip. */
struct probe_note {
    int64_t at;
    uint32_t first, count; /* of those that left, numbered from 0; a reply has a count of 0 */
};

/* One run's use of a probe. It stays in place from `open` until `close`. */
struct probe_link {
    const struct job_settings *settings;
    void *handle;                    /* the probe's own */
    int fd;                          /* -1 until the probe sets it; non-blocking; traf closes it */
    char address[ADDRESS_TEXT_SIZE]; /* what the host stands for; set it along with fd */
};

struct probe_ops {
    /* Whether a job with these settings may be defined or started: its host, its sizes, its mode.
     * The error is shown to the manager. */
    bool (*check)(void *context, const struct job_settings *settings, struct error *error);

    /* Begins a run. It sets link->fd now, or later and then calls probe_ready. A failure needs no
     * close. It must not call the functions below before it returns. */
    bool (*open)(void *context, struct probe_link *link, struct error *error);

    /* The run is over, or was given up before it was ready. */
    void (*close)(void *context, struct probe_link *link);
};

/* From a module's open function. Until then, jobs of that protocol are refused. */
void probe_register(struct traf *traf, enum job_protocol protocol, const struct probe_ops *ops,
                    void *context);

/* link->fd is now set. */
void probe_ready(struct probe_link *link);

/* Reports an error, such as TRAF_J2 for an unreachable destination, with its particulars. Before
 * the link is ready this fails the run; afterwards the run goes on and counts the loss. Either way
 * `close` may have been called by the time it returns. */
void probe_report(struct probe_link *link, enum traf_code code, const char *particulars);

#endif
