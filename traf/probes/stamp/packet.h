/* The packets of unauthenticated STAMP (RFC 8762), for sender and reflector. TWAMP Light's have
 * the same fields in the same places. Times are nanoseconds since 1970, UTC. */
#ifndef TRAF_PROBES_STAMP_PACKET_H
#define TRAF_PROBES_STAMP_PACKET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define STAMP_PORT 862
#define STAMP_SIZE 44        /* of either packet, without padding */
#define STAMP_REQUEST_MIN 14 /* from a TWAMP Light sender */
#define STAMP_REPLY_MIN 38   /* from a TWAMP Light reflector that leaves out the sender's TTL */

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

/* The kernel's word on the wall clock. It costs a system call, and is good for a second or so. */
struct stamp_clock stamp_clock_read(void);

/* The sender's side. Padding follows the request; zeros suit every reflector. A reply in PTP's
 * time format is converted. Reading is false where the packet is too short. */
void stamp_request_write(uint8_t packet[STAMP_SIZE], const struct stamp_request *request);
bool stamp_reply_read(const uint8_t *packet, size_t length, struct stamp_reply *reply);

/* The reflector's side. Reading is false where the packet is too short. */
bool stamp_request_read(const uint8_t *packet, size_t length, struct stamp_request *request);

/* Turns a request into its reply in place. The sender's fields are copied from the packet as they
 * are, so of `reply->request` only the session is used. */
void stamp_reflect(uint8_t packet[STAMP_SIZE], const struct stamp_reply *reply);

/* Whether some reflector made the packet. To answer it would start a loop. */
bool stamp_is_reply(const uint8_t *packet, size_t length);

#endif
