/* Runs that send UDP datagrams: their socket, batches, timestamps and ICMP errors. A probe type
 * brings a codec, and lists the functions below in its struct run_ops. */
#ifndef TRAF_ENGINE_DATAGRAM_H
#define TRAF_ENGINE_DATAGRAM_H

#include "traf/engine/packets.h"

struct datagram_codec {
    /* Writes a packet of payload_size octets, and returns that size. */
    uint32_t (*write)(struct run *run, uint32_t number, uint8_t *out);
    /* Counts a datagram that came from the peer at an instant. */
    void (*read)(struct run *run, const uint8_t *data, size_t length, int64_t at);
    /* Its packets start with the payload's token, so runs to one peer can share a socket. */
    bool has_token;
};

/* A probe type with state of its own puts this first in a larger structure. */
struct datagram_run {
    struct run run;
    const struct datagram_codec *codec;
    /* The run sends through one of these. After a move to another socket, it listens on the other
     * for a while. */
    struct channel_member members[2];
    struct channel_member *member;
    int64_t moved_at;
    bool must_move;
    bool segments; /* UDP_SEGMENT is worth trying */
    bool last_was_refused;
};

void datagram_open(struct run *run, const struct datagram_codec *codec);
void datagram_send(struct run *run, int64_t now);
void datagram_expire(struct run *run, int64_t now);
int64_t datagram_linger(struct run *run, int64_t now);
void datagram_moved(struct run *run);
void datagram_close(struct run *run);

#endif
