/* The Control-Client's side of a connection that holds one test session. It takes the server's
 * messages and gives the answers, and opens no socket and reads no clock. */
#ifndef TRAF_TWAMP_CLIENT_DIALOG_H
#define TRAF_TWAMP_CLIENT_DIALOG_H

#include "traf/twamp/control_cipher.h"

#define TWAMP_COUNT_MIN 1024
#define TWAMP_COUNT_MAX 32768 /* RFC 5357, section 6 */

enum client_stage {
    CLIENT_AWAITS_GREETING,
    CLIENT_AWAITS_KEY, /* the owner derives it, and calls client_dialog_set_up */
    CLIENT_AWAITS_SERVER_START,
    CLIENT_AWAITS_ACCEPT,
    CLIENT_AWAITS_START_ACK,
    CLIENT_TESTING,
};

/* Set `mode` and `request`, and leave the rest zero. */
struct client_dialog {
    enum twamp_mode mode;
    struct twamp_request request;

    enum client_stage stage;
    struct twamp_greeting greeting;
    struct session_keys keys;
    struct control_cipher sends, receives;
    struct twamp_grant grant; /* from CLIENT_AWAITS_START_ACK on */
};

void client_dialog_release(struct client_dialog *dialog);

/* The length of the server's next message. Where none is due it is 1, and that octet an error. */
size_t client_dialog_wants(const struct client_dialog *dialog);

/* Takes that message, which it may change, and writes any answer. After a failure the connection
 * must be closed. */
bool client_dialog_take(struct client_dialog *dialog, uint8_t *message,
                        struct twamp_message *answer, struct error *error);

/* Answers the greeting in a mode with a key. */
bool client_dialog_set_up(struct client_dialog *dialog, const char *key_name,
                          const uint8_t derived[AES_SIZE], struct twamp_message *answer,
                          struct error *error);

/* Writes Stop-Sessions. */
void client_dialog_stop(struct client_dialog *dialog, struct twamp_message *message);

#endif
