/* Runs that send UDP datagrams: their socket, batches, timestamps and ICMP errors. A probe type
 * brings a codec, and lists the functions below in its struct run_ops. */
#ifndef TRAF_ENGINE_DATAGRAM_H
#define TRAF_ENGINE_DATAGRAM_H

#include "traf/engine/run.h"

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
    struct channel_member member;
    bool connected; /* its messages need no address */
    bool segments;  /* UDP_SEGMENT is worth trying */
    int64_t last_sent_at;
};

void datagram_open(struct run *run, const struct datagram_codec *codec);
void datagram_send(struct run *run, int64_t now);
void datagram_expire(struct run *run, int64_t now);
int64_t datagram_linger(struct run *run, int64_t now);
void datagram_close(struct run *run);

#endif
