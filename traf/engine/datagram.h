/* Runs that send UDP datagrams or ICMP echo requests: their socket, batches, timestamps and ICMP
 * errors. A probe type brings a codec, and lists the functions below in its struct run_ops. */
#ifndef TRAF_ENGINE_DATAGRAM_H
#define TRAF_ENGINE_DATAGRAM_H

#include "traf/engine/packets.h"

struct datagram_codec {
    /* Writes a packet of payload_size octets, and returns that size. */
    uint32_t (*write)(struct run *run, uint32_t number, uint8_t *out);
    /* Counts a datagram that came from the peer. Returns whether it is a packet's first reply, in
     * time; `number` is then that packet's. */
    bool (*read)(struct run *run, const struct arrival *reply, uint32_t *number);
    /* Optional: takes each ICMP error, in place of making it the run's trouble. */
    void (*reported)(struct run *run, const struct icmp_error *error);
    /* Optional: also hears that nothing listens on the peer's UDP port. */
    void (*refused)(struct run *run);
    /* Its packets start with the payload's token, so runs to one peer can share a socket. */
    bool has_token;
    bool icmp; /* they are the data of echo requests */
    /* The two ends agree on their ports first. The run has a socket to itself, which gives the TTL
     * of each reply, and its type calls run_begin. */
    bool is_negotiated;
};

/* A probe type with state of its own puts this first in a larger structure. */
struct datagram_run {
    struct run run;
    const struct datagram_codec *codec;
    struct channel_member *member; /* the run sends through this */
    struct channel_member *former; /* or NULL; after a move, it listens there for a while */
    struct channel_member first;   /* any later one is allocated */
    int64_t moved_at;
    uint8_t company; /* enum channel_company */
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

/* For a type with flows that times and counts its packets itself: sends one with a TTL of its own.
 * ICMP needs room for its header in front of the payload, and `length` covers that. Returns 0 or an
 * errno, and sets when it went. */
int datagram_send_one(struct run *run, uint16_t flow, uint8_t ttl, uint16_t sequence,
                      uint8_t *message, size_t length, int64_t *at);

/* For a negotiated run of one flow: the port that it will send from, or 0 where it has no socket.
 * Only datagram_moved changes it. */
uint16_t datagram_local_port(struct run *run, int64_t now);

/* Has such a run send to another port of its peer. */
void datagram_redirect(struct run *run, uint16_t port);

/* Delivers each reply and error that waits. */
void datagram_collect(struct run *run);

/* The part of a struct run_ops that all such types have alike. */
#define DATAGRAM_OPS                                                                               \
    .may_crowd = true, .expire = datagram_expire, .linger = datagram_linger, .moved = datagram_moved

#endif
