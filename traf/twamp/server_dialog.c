#include "traf/twamp/server_dialog.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <string.h>

#define DERIVATION_ROUNDS 2048
#define EXTENSIONS (TWAMP_REFLECT_OCTETS | TWAMP_SYMMETRICAL_SIZE)

void server_dialog_release(struct server_dialog *dialog)
{
    control_cipher_close(&dialog->sends);
    control_cipher_close(&dialog->receives);
    OPENSSL_cleanse(&dialog->keys, sizeof dialog->keys);
}

bool server_dialog_greet(struct server_dialog *dialog, uint32_t modes,
                         struct twamp_message *greeting)
{
    struct twamp_greeting *fields = &dialog->greeting;
    bool serves = modes && RAND_bytes(fields->challenge, AES_SIZE) == 1 &&
                  RAND_bytes(fields->salt, AES_SIZE) == 1;
    fields->modes = serves ? modes | EXTENSIONS : 0;
    fields->count = DERIVATION_ROUNDS;
    twamp_greeting_write(greeting, fields);
    return serves;
}

/* A command's first block tells its length. */
size_t server_dialog_wants(const struct server_dialog *dialog)
{
    return !dialog->admitted      ? SET_UP_RESPONSE_SIZE
           : dialog->command_size ? dialog->command_size - AES_SIZE
                                  : AES_SIZE;
}

static enum server_demand take_set_up(struct server_dialog *dialog, const uint8_t *octets,
                                      struct twamp_message *answer, struct error *error)
{
    twamp_set_up_read(octets, &dialog->set_up);
    uint32_t mode = dialog->set_up.mode;
    dialog->security = mode & TWAMP_SECURITY_MODES;
    dialog->extensions = mode & EXTENSIONS;
    if (twamp_mode_name(dialog->security) && (dialog->security & dialog->greeting.modes))
        return DEMAND_SET_UP;
    if (mode)
        twamp_server_start_write(answer,
                                 &(struct twamp_server_start){.accept = ACCEPT_NOT_SUPPORTED});
    error_write(error,
                mode ? "it asks for mode %u, which was not offered"
                     : "it wants none of the modes (%u)",
                mode ? mode : dialog->greeting.modes);
    return DEMAND_CLOSE;
}

bool server_dialog_admit(struct server_dialog *dialog, const uint8_t *derived, uint64_t start_time,
                         struct twamp_message *answer)
{
    struct twamp_server_start start = {.start_time = start_time};
    struct session_keys *keys = &dialog->keys;
    dialog->admitted =
        dialog->security == TWAMP_OPEN ||
        (derived &&
         twamp_token_read(dialog->set_up.token, derived, dialog->greeting.challenge, keys) &&
         RAND_bytes(start.iv, AES_SIZE) == 1 &&
         control_cipher_open(&dialog->receives, AES_DECRYPTS, keys, dialog->set_up.iv) &&
         control_cipher_open(&dialog->sends, AES_ENCRYPTS, keys, start.iv));
    if (!dialog->admitted)
        start = (struct twamp_server_start){.accept = ACCEPT_FAILURE};
    twamp_server_start_write(answer, &start);
    control_cipher_seal_start(&dialog->sends, answer->octets);
    return dialog->admitted;
}

void server_dialog_grant(struct server_dialog *dialog, struct twamp_grant grant,
                         struct twamp_message *answer)
{
    dialog->accepted += grant.accept == ACCEPT_OK;
    grant.octets = dialog->extensions & TWAMP_REFLECT_OCTETS ? dialog->request.octets : 0;
    twamp_grant_write(answer, &grant);
    control_cipher_seal(&dialog->sends, answer);
}

/* An unknown command has an unknown length, so nothing after it can be read. */
static enum server_demand begin_command(struct server_dialog *dialog, struct twamp_message *answer,
                                        struct error *error)
{
    uint8_t command = dialog->command[0];
    dialog->command_size = command == COMMAND_REQUEST_TW_SESSION ? REQUEST_SESSION_SIZE
                           : command == COMMAND_START_SESSIONS || command == COMMAND_STOP_SESSIONS
                               ? SHORT_MESSAGE_SIZE
                               : 0;
    if (dialog->command_size)
        return DEMAND_NOTHING;
    server_dialog_grant(dialog, (struct twamp_grant){.accept = ACCEPT_NOT_SUPPORTED}, answer);
    error_write(error, "command %u is not supported", command);
    return DEMAND_CLOSE;
}

static enum server_demand end_command(struct server_dialog *dialog, struct twamp_message *answer,
                                      struct error *error)
{
    size_t size = dialog->command_size;
    dialog->command_size = 0;
    if (!control_cipher_verify(&dialog->receives, dialog->command, size)) {
        error_write(error, "a command has a wrong HMAC");
        return DEMAND_CLOSE;
    }
    if (dialog->command[0] == COMMAND_REQUEST_TW_SESSION) {
        twamp_request_read(dialog->command, &dialog->request);
        return DEMAND_SESSION;
    }
    if (dialog->command[0] == COMMAND_START_SESSIONS) {
        dialog->started += dialog->accepted;
        dialog->accepted = 0;
        twamp_short_write(answer, ACCEPT_OK, 0);
        control_cipher_seal(&dialog->sends, answer);
        return DEMAND_START;
    }
    if (twamp_stop_read(dialog->command) != dialog->started) {
        error_write(error, "it stops %u sessions, but has started %u",
                    twamp_stop_read(dialog->command), dialog->started);
        return DEMAND_CLOSE;
    }
    dialog->started = 0;
    return DEMAND_STOP;
}

enum server_demand server_dialog_take(struct server_dialog *dialog, const uint8_t *octets,
                                      struct twamp_message *answer, struct error *error)
{
    size_t length = server_dialog_wants(dialog);
    answer->length = 0;
    if (!dialog->admitted)
        return take_set_up(dialog, octets, answer, error);
    uint8_t *blocks =
        memcpy(dialog->command + (dialog->command_size ? AES_SIZE : 0), octets, length);
    control_cipher_decrypt(&dialog->receives, blocks, length);
    return dialog->command_size ? end_command(dialog, answer, error)
                                : begin_command(dialog, answer, error);
}
