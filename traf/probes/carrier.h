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

    /* The carrier calls one of these: the first once it has set `fd` and `address`. `close` may
     * have been called by the time that either returns. */
    void (*ready)(struct carrier_link *link);
    void (*failed)(struct carrier_link *link, const struct run_error *error);

    void *handle;                    /* the carrier's own */
    int fd;                          /* non-blocking; the run closes it */
    char address[ADDRESS_TEXT_SIZE]; /* what the host stands for */
};

struct carrier {
    /* Whether a job with these settings may be defined or started. Managers see the error. */
    bool (*check)(const struct run_settings *settings, struct error *error);

    /* Begins a run. It calls `ready` or `failed` later, from the loop. A failure needs no close. */
    enum run_fault (*open)(struct carrier_link *link, struct error *error);

    /* The run is over, or was given up before it was ready. */
    void (*close)(struct carrier_link *link);
};

#endif
