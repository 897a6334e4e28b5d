/* The TLVs of RFC 8972 that follow a STAMP base packet, for sender and reflector: Extra Padding,
 * Class of Service, Direct Measurement, and in authenticated mode the HMAC that covers them. */
#ifndef TRAF_PROBES_STAMP_TLV_H
#define TRAF_PROBES_STAMP_TLV_H

#include "traf/keys/hmac.h"

/* A whole packet, whose sequence number the HMAC covers too. */
struct tlv_packet {
    uint8_t *octets;
    size_t length;
    EVP_MAC_CTX *hmac; /* NULL in unauthenticated mode */
};

/* What a packet's TLVs say. */
struct tlv_values {
    bool has_class;
    uint8_t dscp_wanted;   /* for the reply: DSCP1 */
    uint8_t dscp_received; /* by the reflector: DSCP2 */
    uint8_t ecn_received;
    bool dscp_denied; /* the reply was sent with `dscp_received` */

    bool has_counts;
    uint32_t sent, received, reflected; /* packets of the session, with this one */
};

/* The length of a request with those TLVs, and no padding. */
size_t tlv_request_size(const struct tlv_values *values, bool authenticated);

/* Writes them after a request's base packet, into zeros. What room is left becomes padding. */
void tlv_request_write(const struct tlv_packet *packet, const struct tlv_values *values);

/* Reads a request's TLVs, and sets their flags for the reply. False, with no values, where they
 * fail authentication; the reply is then complete. */
bool tlv_request_read(const struct tlv_packet *packet, struct tlv_values *values);

/* After that, and once the base packet is the reply's, fills in the reflector's values. A TLV
 * whose values are absent is returned as unrecognized. */
void tlv_reflect(const struct tlv_packet *packet, const struct tlv_values *values);

/* Reads those that the reflector has acted on, and changes nothing. False, with no values, where
 * they failed authentication at either end. */
bool tlv_reply_read(const struct tlv_packet *packet, struct tlv_values *values);

#endif
