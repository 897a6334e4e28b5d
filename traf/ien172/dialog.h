/* The server's side of one user's session. It takes octets and a time, works the sessions and jobs
 * that HEMP and SNMP also use, and gives octets and a deadline. */
#ifndef TRAF_IEN172_DIALOG_H
#define TRAF_IEN172_DIALOG_H

#include "traf/ien172/keepalive.h"
#include "traf/job/session.h"

#define DIALOG_JOBS_MAX 16384 /* of all users, so that managers keep some room */

/* What all dialogs share. */
struct dialog_host {
    struct traf *traf;
    uint16_t echo_port, sink_port;
    size_t jobs;
};

/* Set the first group, and leave the rest zero. */
struct dialog {
    struct dialog_host *host;
    ien172_send_fn *send;
    void (*hang_up)(void *context); /* the session is over; this must not free the dialog */
    void *context;

    struct session *session; /* NULL once it is over */
    struct keepalive keepalive;
    struct job *jobs[IEN172_JOB_NUMBERS]; /* by number; 0 stands for no job */
    uint8_t last_number;
};

/* False where the agent has too many sessions. */
bool dialog_open(struct dialog *dialog, const char *owner, int64_t now);

/* Obeys the first message and returns its length, or 0 where it is not all there or the session is
 * over. */
size_t dialog_receive(struct dialog *dialog, const uint8_t *data, size_t size, int64_t now);

/* Does what is due, and returns when to call again. */
int64_t dialog_tick(struct dialog *dialog, int64_t now);

/* Ends the session and its jobs, unless it is over. With a reason, the user is told. */
void dialog_close(struct dialog *dialog, const char *reason);

#endif
