#include "traf/twamp/client_dialog.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

#define NO_CIPHER "OpenSSL lacks AES or HMAC-SHA1"

void client_dialog_release(struct client_dialog *dialog)
{
    control_cipher_close(&dialog->sends);
    control_cipher_close(&dialog->receives);
    OPENSSL_cleanse(&dialog->keys, sizeof dialog->keys);
}

size_t client_dialog_wants(const struct client_dialog *dialog)
{
    static const size_t sizes[] = {
        [CLIENT_AWAITS_GREETING] = GREETING_SIZE,
        [CLIENT_AWAITS_KEY] = 1,
        [CLIENT_AWAITS_SERVER_START] = SERVER_START_SIZE,
        [CLIENT_AWAITS_ACCEPT] = ACCEPT_SESSION_SIZE,
        [CLIENT_AWAITS_START_ACK] = SHORT_MESSAGE_SIZE,
        [CLIENT_TESTING] = 1,
    };
    return sizes[dialog->stage];
}

static bool check_accept(uint8_t accept, const char *what, const char *advice, struct error *error)
{
    return accept == ACCEPT_OK || error_set(error, "the server refused %s with code %u: %s%s", what,
                                            accept, twamp_accept_text(accept), advice);
}

static bool check_modes(uint32_t offered, enum twamp_mode wanted, struct error *error)
{
    char names[64] = "";
    if (offered & wanted)
        return true;
    if (!offered)
        return error_set(error, "the server refused the connection with modes 0: it does not "
                                "allow this host, or is full");
    for (uint32_t mode = TWAMP_OPEN; mode <= TWAMP_ENCRYPTED; mode <<= 1)
        if (offered & mode)
            snprintf(strchr(names, 0), sizeof names - strlen(names), "%s%s", *names ? " and " : "",
                     twamp_mode_name(mode));
    return error_set(error, "the server does not offer the %s mode; with modes %u it offers %s",
                     twamp_mode_name(wanted), offered, *names ? names : "none that is known here");
}

static bool take_greeting(struct client_dialog *dialog, const uint8_t *message,
                          struct twamp_message *answer, struct error *error)
{
    const struct twamp_greeting *greeting = &dialog->greeting;
    twamp_greeting_read(message, &dialog->greeting);
    if (!check_modes(greeting->modes, dialog->mode, error))
        return false;
    if (dialog->mode == TWAMP_OPEN) {
        twamp_set_up_write(answer, &(struct twamp_set_up){.mode = TWAMP_OPEN});
        dialog->stage = CLIENT_AWAITS_SERVER_START;
        return true;
    }
    dialog->stage = CLIENT_AWAITS_KEY;
    return (greeting->count >= TWAMP_COUNT_MIN && greeting->count <= TWAMP_COUNT_MAX) ||
           error_set(error,
                     "the server asks for %u rounds of key derivation; it may ask for %d to %d",
                     greeting->count, TWAMP_COUNT_MIN, TWAMP_COUNT_MAX);
}

bool client_dialog_set_up(struct client_dialog *dialog, const char *key_name,
                          const uint8_t derived[AES_SIZE], struct twamp_message *answer,
                          struct error *error)
{
    struct twamp_set_up set_up = {.mode = dialog->mode};
    text_copy(set_up.key_id, sizeof set_up.key_id, key_name);
    if (!derived || RAND_priv_bytes((uint8_t *)&dialog->keys, sizeof dialog->keys) != 1 ||
        RAND_bytes(set_up.iv, sizeof set_up.iv) != 1 ||
        !twamp_token_write(set_up.token, derived, dialog->greeting.challenge, &dialog->keys) ||
        !control_cipher_open(&dialog->sends, AES_ENCRYPTS, &dialog->keys, set_up.iv))
        return error_set(error, NO_CIPHER);
    twamp_set_up_write(answer, &set_up);
    dialog->stage = CLIENT_AWAITS_SERVER_START;
    return true;
}

static bool take_server_start(struct client_dialog *dialog, uint8_t *message,
                              struct twamp_message *answer, struct error *error)
{
    struct twamp_server_start start;
    bool has_key = dialog->mode != TWAMP_OPEN;
    twamp_server_start_read(message, &start);
    if (!check_accept(start.accept, "the connection",
                      has_key ? "; check that it has the same key, under the same name" : "",
                      error))
        return false;
    if (has_key && !control_cipher_open(&dialog->receives, AES_DECRYPTS, &dialog->keys, start.iv))
        return error_set(error, NO_CIPHER);
    control_cipher_decrypt_start(&dialog->receives, message);
    twamp_server_start_read(message, &start);

    /* A server may wait for the start time by its own clock. Its own start is past by that clock,
     * however far ours is ahead. */
    if (start.start_time && (int64_t)(start.start_time - dialog->request.start_time) < 0)
        dialog->request.start_time = start.start_time;
    twamp_request_write(answer, &dialog->request);
    control_cipher_seal(&dialog->sends, answer);
    dialog->stage = CLIENT_AWAITS_ACCEPT;
    return true;
}

static bool unseal(struct client_dialog *dialog, uint8_t *message, struct error *error)
{
    size_t length = client_dialog_wants(dialog);
    control_cipher_decrypt(&dialog->receives, message, length);
    return control_cipher_verify(&dialog->receives, message, length) ||
           error_set(error, "a message from the server has a wrong HMAC");
}

static bool take_grant(struct client_dialog *dialog, const uint8_t *message,
                       struct twamp_message *answer, struct error *error)
{
    twamp_grant_read(message, &dialog->grant);
    if (!check_accept(dialog->grant.accept, "the session", "", error))
        return false;
    if (!dialog->grant.port)
        return error_set(error, "the server accepted the session, but gave it no port");
    twamp_short_write(answer, COMMAND_START_SESSIONS, 0);
    control_cipher_seal(&dialog->sends, answer);
    dialog->stage = CLIENT_AWAITS_START_ACK;
    return true;
}

bool client_dialog_take(struct client_dialog *dialog, uint8_t *message,
                        struct twamp_message *answer, struct error *error)
{
    answer->length = 0;
    switch (dialog->stage) {
    case CLIENT_AWAITS_GREETING:
        return take_greeting(dialog, message, answer, error);
    case CLIENT_AWAITS_SERVER_START:
        return take_server_start(dialog, message, answer, error);
    case CLIENT_AWAITS_ACCEPT:
        return unseal(dialog, message, error) && take_grant(dialog, message, answer, error);
    case CLIENT_AWAITS_START_ACK:
        if (!unseal(dialog, message, error) || !check_accept(message[0], "to start", "", error))
            return false;
        dialog->stage = CLIENT_TESTING;
        return true;
    default:
        return error_set(error, "the server sent a message out of turn");
    }
}

void client_dialog_stop(struct client_dialog *dialog, struct twamp_message *message)
{
    twamp_short_write(message, COMMAND_STOP_SESSIONS, 1);
    control_cipher_seal(&dialog->sends, message);
}
