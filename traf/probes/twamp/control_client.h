/* A run's control connection, on its worker's loop. It sets up and starts one test session, and
 * lasts as long as that. */
#ifndef TRAF_PROBES_TWAMP_CONTROL_CLIENT_H
#define TRAF_PROBES_TWAMP_CONTROL_CLIENT_H

#include "traf/engine/run.h"
#include "traf/twamp/client_dialog.h"

struct control_client;

/* Why a run has no session. */
struct session_fault {
    enum run_fault fault;
    bool refused; /* the server has answered, so a new attempt need not come soon */
    struct error error;
};

struct control_plan {
    uint16_t server_port, sender_port;
    enum twamp_mode mode;
    const char *key; /* its name */

    /* Both are called from the loop, and may close the client. The second must. */
    void (*started)(struct run *run, const struct client_dialog *dialog);
    void (*ended)(struct run *run, const struct session_fault *fault);
};

/* Begins to connect, or returns NULL with the fault. */
struct control_client *control_client_open(struct run *run, const struct control_plan *plan,
                                           struct session_fault *fault);

/* Stops any session, and closes. Takes NULL. */
void control_client_close(struct control_client *client);

/* Whether the configuration has withdrawn or changed the session's key. */
bool control_client_lost_key(struct control_client *client);

/* Tells it whether test packets are going unanswered. It then finds out soon if the server has
 * forgotten the connection. */
void control_client_doubt(struct control_client *client, bool doubts);

/* Whether this host now sends from another address than the session has. */
bool control_client_lost_address(const struct control_client *client);

#endif
