/* What protects TWAMP-Control in the authenticated and encrypted modes: RFC 4656, sections 3.1, 3.2
 * and 3.4. */
#ifndef TRAF_TWAMP_CONTROL_CIPHER_H
#define TRAF_TWAMP_CONTROL_CIPHER_H

#include "traf/keys/hmac.h"
#include "traf/twamp/messages.h"

#define TWAMP_DIGEST "SHA1"

/* The client draws them for each connection. */
struct session_keys {
    uint8_t aes[AES_SIZE];
    uint8_t hmac[2 * AES_SIZE];
};

/* A token takes them to the server, under the key that key_derivation.h gives. Reading is false
 * where it does not hold the challenge. */
bool twamp_token_write(uint8_t token[TWAMP_TOKEN_SIZE], const uint8_t derived[AES_SIZE],
                       const uint8_t challenge[AES_SIZE], const struct session_keys *keys);
bool twamp_token_read(const uint8_t token[TWAMP_TOKEN_SIZE], const uint8_t derived[AES_SIZE],
                      const uint8_t challenge[AES_SIZE], struct session_keys *keys);

/* One direction of a connection. All zero is the open mode, in which nothing below changes a
 * message, and every HMAC is good. */
struct control_cipher {
    EVP_CIPHER_CTX *aes;
    EVP_MAC_CTX *hmac;
};

bool control_cipher_open(struct control_cipher *cipher, enum aes_way way,
                         const struct session_keys *keys, const uint8_t iv[AES_SIZE]);
void control_cipher_close(struct control_cipher *cipher);

/* Writes a message's HMAC, and encrypts it. */
void control_cipher_seal(struct control_cipher *cipher, struct twamp_message *message);

/* Decrypts the next blocks of a message. Once all are done, the second checks its HMAC. */
void control_cipher_decrypt(struct control_cipher *cipher, uint8_t *blocks, size_t length);
bool control_cipher_verify(struct control_cipher *cipher, const uint8_t *message, size_t length);

/* The same for Server-Start, whose last block is covered by the HMAC of the next message. */
void control_cipher_seal_start(struct control_cipher *cipher, uint8_t message[SERVER_START_SIZE]);
void control_cipher_decrypt_start(struct control_cipher *cipher,
                                  uint8_t message[SERVER_START_SIZE]);

#endif
