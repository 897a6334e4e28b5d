/* The packets of TWAMP-Test in each mode (RFC 5357, section 4), for sender and reflector. Their
 * fields are STAMP's, and the authenticated and encrypted modes have its authenticated layout. */
#ifndef TRAF_TWAMP_TEST_PACKET_H
#define TRAF_TWAMP_TEST_PACKET_H

#include "traf/probes/stamp/packet.h"
#include "traf/twamp/control_cipher.h"

#define TWAMP_OPEN_REPLY_SIZE 41

/* Of one test session. */
struct test_cipher {
    enum twamp_mode mode;
    EVP_CIPHER_CTX *encrypts, *decrypts; /* all NULL in open mode */
    EVP_MAC_CTX *hmac;
};

/* Derives the session's keys from the control connection's. Close it whatever comes of that. */
bool test_cipher_open(struct test_cipher *cipher, enum twamp_mode mode,
                      const struct session_keys *control, const uint8_t sid[TWAMP_SID_SIZE]);
void test_cipher_close(struct test_cipher *cipher);

/* The lengths without padding. */
size_t test_request_size(enum twamp_mode mode);
size_t test_reply_size(enum twamp_mode mode);

/* Each writes or reads the start of a packet, and leaves its padding alone. `base` has the fields
 * in STAMP's unauthenticated layout. Reading is false for a packet that is too short, or whose
 * HMAC is wrong. */
void test_request_write(struct test_cipher *cipher, uint8_t *packet,
                        const uint8_t base[STAMP_SIZE]);
bool test_request_read(struct test_cipher *cipher, const uint8_t *packet, size_t length,
                       uint8_t base[STAMP_SIZE]);
void test_reply_write(struct test_cipher *cipher, uint8_t *packet, const uint8_t base[STAMP_SIZE]);
bool test_reply_read(struct test_cipher *cipher, const uint8_t *packet, size_t length,
                     uint8_t base[STAMP_SIZE]);

#endif
