/* The Server's side of a control connection. It takes the client's octets, says what they ask for,
 * and writes the answers that its owner decides on. It opens no socket and reads no clock. */
#ifndef TRAF_TWAMP_SERVER_DIALOG_H
#define TRAF_TWAMP_SERVER_DIALOG_H

#include "traf/twamp/control_cipher.h"

enum server_demand {
    DEMAND_NOTHING, /* more of the message must come */
    DEMAND_SET_UP,  /* answer with server_dialog_admit, before taking more */
    DEMAND_SESSION, /* `request` has it; answer with server_dialog_grant */
    DEMAND_START,
    DEMAND_STOP,
    DEMAND_CLOSE, /* the error says why */
};

/* It starts as all zero. */
struct server_dialog {
    struct twamp_greeting greeting;
    struct twamp_set_up set_up;
    struct twamp_request request;
    enum twamp_mode security; /* the one such bit of the client's mode */
    uint32_t extensions;      /* the others that were offered */
    struct session_keys keys;
    struct control_cipher sends, receives;
    bool admitted;
    uint8_t command[REQUEST_SESSION_SIZE];
    size_t command_size;        /* once its first block has come; else 0 */
    uint32_t accepted, started; /* sessions: not yet started, and not yet stopped */
};

void server_dialog_release(struct server_dialog *dialog);

/* Offers some security modes. With none, the connection must then be closed. */
bool server_dialog_greet(struct server_dialog *dialog, uint32_t modes,
                         struct twamp_message *greeting);

/* How many octets the next call takes. */
size_t server_dialog_wants(const struct server_dialog *dialog);

/* Send the answer, which may be empty, once the demand has been met. */
enum server_demand server_dialog_take(struct server_dialog *dialog, const uint8_t *octets,
                                      struct twamp_message *answer, struct error *error);

/* Writes Server-Start. `derived` is the key for the token, or NULL where there is none. False
 * where the client has not proved its key; the connection must then be closed. */
bool server_dialog_admit(struct server_dialog *dialog, const uint8_t *derived, uint64_t start_time,
                         struct twamp_message *answer);

void server_dialog_grant(struct server_dialog *dialog, struct twamp_grant grant,
                         struct twamp_message *answer);

#endif
