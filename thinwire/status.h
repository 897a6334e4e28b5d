/* What one end of a line is, how it stands, and what it has counted. */
#ifndef THINWIRE_STATUS_H
#define THINWIRE_STATUS_H

#include <stdint.h>

#include "base/error.h"

/* These numbers are on the wire and in the tree. */
enum tw_role {
    TW_IP1 = 1,
    TW_IP2 = 2,
    TW_GATEWAY = 3,
    TW_CLIENT = 4,
};

enum tw_check {
    TW_CRC = 1,
    TW_XOR = 2,
};

enum tw_state {
    TW_UP = 1,
    TW_STARTING = 2,
    TW_SILENT = 3, /* nothing gets through, but the session is kept */
    TW_MISMATCH = 4,
    TW_NO_DEVICE = 5,
};

struct tw_link_counters {
    uint64_t octets_sent, octets_received;
    uint64_t payload_sent, payload_received;
    uint64_t frames_sent, frames_received;
    uint64_t frames_resent, frames_damaged;
    uint64_t timeouts, starts;
};

struct tw_packet_counters {
    uint64_t sent, received, dropped;
    uint64_t repeats; /* of those dropped */
};

struct tw_status {
    enum tw_state state;
    struct error problem; /* the last reason for not being up, or empty */
    unsigned connections;
    struct tw_link_counters link;
    struct tw_packet_counters packets;
};

#endif
