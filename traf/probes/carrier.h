/* A carrier takes a probe type's packets over a network other than IP, such as CLNP.
 *
 * It finds the host, enforces its own network's allowed targets, and gives each run a descriptor,
 * such as one end of a socketpair, in place of a socket. All of this runs on the control thread. */
#ifndef TRAF_PROBES_CARRIER_H
#define TRAF_PROBES_CARRIER_H

#include "traf/engine/fault.h"
#include "traf/engine/run_settings.h"

/* One run's use of a carrier. It stays in place from `open` until `close`. */
struct carrier_link {
    const struct run_settings *settings;

    /* The carrier calls this once it has set `fd` and `address`. */
    void (*ready)(struct carrier_link *link);
    /* The carrier reports an error. Before the link is ready that fails the run; afterwards the run
     * goes on. Either way `close` may have been called by the time that it returns. */
    void (*report)(struct carrier_link *link, enum run_fault fault, const char *particulars);

    void *handle;                    /* the carrier's own */
    int fd;                          /* non-blocking; the run closes it */
    char address[ADDRESS_TEXT_SIZE]; /* what the host stands for */
};

struct carrier {
    /* Whether a job with these settings may be defined or started. Managers see the error. */
    bool (*check)(const struct run_settings *settings, struct error *error);

    /* Begins a run. It calls `ready` or `report` later, from the loop. A failure needs no close. */
    bool (*open)(struct carrier_link *link, struct error *error);

    /* The run is over, or was given up before it was ready. */
    void (*close)(struct carrier_link *link);
};

#endif
