/* The UDP and ICMP sockets of one worker thread. A channel is one socket, and its members are the
 * runs that use it. Slow runs with the same options may share one, and a reply or ICMP error then
 * finds its run by the peer's address and the payload's token.
 *
 * channel_pool.c chooses and opens sockets, and channel_io.c sends and receives. */
#ifndef TRAF_ENGINE_CHANNEL_H
#define TRAF_ENGINE_CHANNEL_H

#include <event2/event.h>

#include "traf/engine/icmp_error.h"
#include "traf/engine/members.h"
#include "traf/engine/raw_icmp.h"

#define CHANNEL_FAMILIES 2

struct channel_pool;

/* A datagram, less any ICMP header. */
struct arrival {
    const uint8_t *data;
    size_t length;
    int64_t at;
    const struct address *sender;
    uint8_t ttl; /* 0 unless it is an ICMP reply, or the socket was asked for it */
    uint8_t dscp;
};

/* None may join or leave a channel. */
struct channel_listener {
    /* `from_peer` is false for any other sender's datagram. */
    void (*received)(struct channel_member *member, const struct arrival *arrival, bool from_peer);
    void (*reported)(struct channel_member *member, const struct icmp_error *error);
    /* When the kernel sent the packet of a channel_expect_stamp. */
    void (*stamped)(struct channel_member *member, uint32_t number, int64_t at);
};

enum channel_company {
    COMPANY_ANY,
    COMPANY_NONE,
    COMPANY_ROOMY,    /* any, on a socket whose send buffer is mostly free */
    COMPANY_SUSPECTS, /* its packets may be the ones that fill a send buffer */
};

/* What a member needs of a socket. */
struct channel_need {
    const struct channel_listener *listener; /* the same for all */
    const struct socket_options *options;
    bool icmp, has_replies;
    enum channel_company company;
    bool wants_ttl; /* of each reply; only for a member that is alone */
};

/* Members do not share until `private_max` sockets are open. `raw` has a socket or none for IPv4,
 * and then for IPv6. */
struct channel_pool *channel_pool_create(struct event_base *loop, struct timebase *timebase,
                                         size_t private_max, struct raw_icmp raw[CHANNEL_FAMILIES]);

/* Every member must have left. Takes NULL. */
void channel_pool_destroy(struct channel_pool *pool);

/* Finds or opens a socket. The error has the particulars of the fault. */
enum run_fault channel_join(struct channel_pool *pool, struct channel_member *member,
                            const struct channel_need *need, struct error *error);

/* Ties the socket of a member that is alone to its peer, afresh. Its messages then need no address
 * and no route look-up, but it keeps its source address and hears no other sender. Returns 0, or an
 * errno such as for no route. */
int channel_connect(struct channel_member *member);

/* The port of the member's peer has changed. */
void channel_follow_peer(struct channel_member *member);

/* The local port of a UDP socket, which this binds if need be. */
uint16_t channel_port(const struct channel *channel);

/* Whether it has other members, and a member could do better on another socket. */
bool channel_is_shared(const struct channel *channel);

void channel_leave(struct channel_member *member);

/* Writes the header of an echo request in front of its data. `length` covers both. */
void channel_frame_echo(const struct channel *channel, uint16_t sequence, uint8_t *message,
                        size_t length);

/* As sendmmsg to the member's peer, but a negative errno on failure. Every message gets `control`,
 * which this may add to. An ICMP error about an earlier packet goes to its own run, and is not
 * taken for that failure. */
int channel_send(struct channel_member *member, const struct socket_options *options,
                 struct control_data *control, struct mmsghdr *messages, unsigned count);

/* A packet that asked for the kernel's stamp has just gone, by a call that began at `since`. The
 * stamp is delivered before its reply, unless the packet had to wait in a queue. */
void channel_expect_stamp(struct channel_member *member, uint32_t number, int64_t since);

/* Delivers the stamps that are expected. The second also reads the replies on those sockets. */
void channel_pool_read_stamps(struct channel_pool *pool);
void channel_pool_settle(struct channel_pool *pool);

/* Delivers every datagram and error that waits. */
void channel_collect(struct channel *channel);

/* How many of a member's newly lost packets the socket itself dropped for want of room. Each drop
 * is claimed once, and only by a packet that was under way at the time. */
int64_t channel_claim_drops(struct channel *channel, int64_t lost, int64_t timeout);

#endif
