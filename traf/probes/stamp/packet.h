/* The base packets of STAMP (RFC 8762), for sender and reflector. TWAMP's have the same fields in
 * the same places. Fields are read and written in the unauthenticated layout, and moved to and from
 * the authenticated one. Times are nanoseconds since 1970, UTC. */
#ifndef TRAF_PROBES_STAMP_PACKET_H
#define TRAF_PROBES_STAMP_PACKET_H

#include "traf/keys/hmac.h"

#define STAMP_PORT 862
#define STAMP_SIZE 44        /* of either packet, without padding */
#define STAMP_REQUEST_MIN 14 /* from a TWAMP Light sender */
#define STAMP_REPLY_MIN 38   /* from a TWAMP Light reflector that leaves out the sender's TTL */
#define STAMP_FIELDS_SIZE 96 /* of the authenticated layout, up to its HMAC */
#define STAMP_AUTHENTICATED_SIZE (STAMP_FIELDS_SIZE + HMAC_SIZE)
#define STAMP_DIGEST "SHA256"
#define STAMP_TTL 255 /* of a reply: RFC 5357, section 4.2.1 */

/* What a packet says of the clock that stamped it. */
struct stamp_clock {
    bool synchronized; /* to UTC, by an outside source: the S bit */
    int64_t error;     /* nanoseconds; rounded up on the wire */
};

struct stamp_request {
    uint32_t sequence;
    int64_t sent;
    struct stamp_clock clock;
    uint16_t session; /* RFC 8972's SSID, or 0 */
};

struct stamp_reply {
    /* What came back of the request, to the nanosecond. A reflector without RFC 8972 gives 0 for
     * the session. */
    struct stamp_request request;
    uint32_t sequence; /* a stateful reflector counts from 0; a stateless one copies ours */
    int64_t received, sent;
    struct stamp_clock clock;
    uint8_t ttl; /* with which the request arrived, or 0 if the reply does not say */
};

/* The kernel's word on the wall clock. It starts as all zero. */
struct stamp_clock_cache {
    struct stamp_clock clock;
    int64_t expires;
};

/* Asks the kernel again, at most once a second. */
void stamp_clock_refresh(struct stamp_clock_cache *cache, int64_t now);

/* A span in NTP's 32.32 fixed point, and an instant in that form. */
uint64_t stamp_to_fixed(int64_t span);
int64_t stamp_from_fixed(uint64_t fixed);
uint64_t stamp_to_ntp(int64_t time);

/* The sender's side. Padding or TLVs follow the request. A reply in PTP's
 * time format is converted. Reading is false where the packet is too short. */
void stamp_request_write(uint8_t packet[STAMP_SIZE], const struct stamp_request *request);
bool stamp_reply_read(const uint8_t *packet, size_t length, struct stamp_reply *reply);

/* The reflector's side. Reading is false where the packet is too short. */
bool stamp_request_read(const uint8_t *packet, size_t length, struct stamp_request *request);

/* Whether the request is STAMP's, which TLVs may follow. TWAMP Light may have random padding where
 * STAMP has its session and then zeros. */
bool stamp_is_base_request(const uint8_t *packet, size_t length);

/* Sets a reply's times and clock, as of now. `arrived` is the kernel's stamp, or 0. */
void stamp_reply_time(struct stamp_reply *reply, struct stamp_clock_cache *cache, int64_t arrived,
                      int64_t now);

/* Turns a request into its reply in place. The sender's fields are copied from the packet as they
 * are, so of `reply->request` only the session is used. */
void stamp_reflect(uint8_t packet[STAMP_SIZE], const struct stamp_reply *reply);

/* Whether some reflector made the packet. To answer it would start a loop. */
bool stamp_is_reply(const uint8_t *packet, size_t length);

/* Whether a packet from that port is neither a reply nor another service's. */
bool stamp_may_answer(uint16_t source_port, const uint8_t *packet, size_t length);

/* Move the fields of either packet from one layout to the other. */
void stamp_to_authenticated(uint8_t fields[STAMP_FIELDS_SIZE], const uint8_t base[STAMP_SIZE]);
void stamp_from_authenticated(uint8_t base[STAMP_SIZE], const uint8_t fields[STAMP_FIELDS_SIZE]);

/* Whether it has an HMAC, and zeros where an unauthenticated packet has its timestamp. */
bool stamp_looks_authenticated(const uint8_t *packet, size_t length);

/* Writes the authenticated form of a base packet, with STAMP's HMAC, and checks one. */
void stamp_sign(uint8_t packet[STAMP_AUTHENTICATED_SIZE], const uint8_t base[STAMP_SIZE],
                EVP_MAC_CTX *hmac);
bool stamp_verify(const uint8_t *packet, size_t length, EVP_MAC_CTX *hmac);

#endif
