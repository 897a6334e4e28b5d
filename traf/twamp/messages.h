/* The messages of TWAMP-Control, in plain text: RFC 4656 section 3, as RFC 5357 and RFC 6038 change
 * it. Each has a fixed size. Those after the set-up end with an HMAC. */
#ifndef TRAF_TWAMP_MESSAGES_H
#define TRAF_TWAMP_MESSAGES_H

#include "base/address.h"
#include "traf/keys/aes.h"
#include "traf/keys/keyring.h"

#define TWAMP_PORT 862
#define TWAMP_SID_SIZE 16
#define TWAMP_TOKEN_SIZE 64

/* The bits of Modes. */
enum twamp_mode {
    TWAMP_OPEN = 1,
    TWAMP_AUTHENTICATED = 2,
    TWAMP_ENCRYPTED = 4,
    TWAMP_SECURITY_MODES = 7,
    TWAMP_REFLECT_OCTETS = 32,
    TWAMP_SYMMETRICAL_SIZE = 64,
};

/* As labels of the tree. */
#define TWAMP_MODE_LABELS                                                                          \
    {TWAMP_OPEN, "open"}, {TWAMP_AUTHENTICATED, "authenticated"}, {TWAMP_ENCRYPTED, "encrypted"}

enum twamp_accept {
    ACCEPT_OK,
    ACCEPT_FAILURE,
    ACCEPT_INTERNAL_ERROR,
    ACCEPT_NOT_SUPPORTED,
    ACCEPT_PERMANENT_LIMIT,
    ACCEPT_TEMPORARY_LIMIT,
};

enum twamp_command {
    COMMAND_START_SESSIONS = 2,
    COMMAND_STOP_SESSIONS = 3,
    COMMAND_REQUEST_TW_SESSION = 5,
};

enum {
    GREETING_SIZE = 64,
    SET_UP_RESPONSE_SIZE = 164,
    SERVER_START_SIZE = 48,
    SERVER_START_CLEAR = 32, /* encryption begins after these octets */
    REQUEST_SESSION_SIZE = 112,
    ACCEPT_SESSION_SIZE = 48,
    SHORT_MESSAGE_SIZE = 32, /* Start-Sessions, Start-Ack and Stop-Sessions */
};

struct twamp_message {
    size_t length;
    uint8_t octets[SET_UP_RESPONSE_SIZE];
};

struct twamp_greeting {
    uint32_t modes;
    uint8_t challenge[AES_SIZE], salt[AES_SIZE];
    uint32_t count;
};

struct twamp_set_up {
    uint32_t mode;
    char key_id[KEY_NAME_MAX + 1];
    uint8_t token[TWAMP_TOKEN_SIZE], iv[AES_SIZE];
};

struct twamp_server_start {
    uint8_t accept;
    uint8_t iv[AES_SIZE];
    uint64_t start_time; /* in NTP's form */
};

struct twamp_request {
    /* With their ports. Both are of AF_UNSPEC where the IP version is neither 4 nor 6. */
    struct address sender, receiver;
    bool is_one_way; /* Conf-Sender or Conf-Receiver is set */
    uint32_t padding;
    uint64_t start_time;
    int64_t timeout;
    int dscp;                            /* -1 for a Type-P that is no DSCP */
    uint16_t octets, padding_to_reflect; /* RFC 6038 */
};

struct twamp_grant {
    uint8_t accept;
    uint16_t port;
    uint8_t sid[TWAMP_SID_SIZE];
    uint16_t octets; /* the request's */
};

/* Each writes a whole message, with zeros for its HMAC, or reads one. */
void twamp_greeting_write(struct twamp_message *message, const struct twamp_greeting *greeting);
void twamp_greeting_read(const uint8_t *message, struct twamp_greeting *greeting);
void twamp_set_up_write(struct twamp_message *message, const struct twamp_set_up *set_up);
void twamp_set_up_read(const uint8_t *message, struct twamp_set_up *set_up);
void twamp_server_start_write(struct twamp_message *message,
                              const struct twamp_server_start *start);
void twamp_server_start_read(const uint8_t *message, struct twamp_server_start *start);
void twamp_request_write(struct twamp_message *message, const struct twamp_request *request);
void twamp_request_read(const uint8_t *message, struct twamp_request *request);
void twamp_grant_write(struct twamp_message *message, const struct twamp_grant *grant);
void twamp_grant_read(const uint8_t *message, struct twamp_grant *grant);

/* A short message starts with its command, or Start-Ack with its Accept. Only Stop-Sessions has a
 * number of sessions. */
void twamp_short_write(struct twamp_message *message, uint8_t first, uint32_t sessions);
uint32_t twamp_stop_read(const uint8_t *message);

/* A value of Accept in words, and one security mode's name. */
const char *twamp_accept_text(uint8_t accept);
const char *twamp_mode_name(uint32_t mode);

#endif
