/* The UDP sockets of one worker thread. A channel is one socket, and its members are the runs that
 * use it. While there are few, each run has its own. Past that, slow runs with the same options
 * share one, and a reply or ICMP error finds its run by the peer's address and the payload's token.
 */
#ifndef TRAF_ENGINE_CHANNEL_H
#define TRAF_ENGINE_CHANNEL_H

#include <event2/event.h>

#include "base/timebase.h"
#include "traf/engine/payload.h"
#include "traf/engine/sockets.h"

#define CHANNEL_TTL_SPENT (-1) /* in place of an errno, where the kernel's says "no route" */

struct channel_pool;
struct channel;
struct channel_member;

/* Neither may join or leave a channel. */
struct channel_listener {
    /* A datagram that came at an instant. `from_peer` is false for any other sender's. */
    void (*received)(struct channel_member *member, const uint8_t *data, size_t length, int64_t at,
                     bool from_peer);
    /* An errno from the network, with the host that reported it, or NULL. */
    void (*reported)(struct channel_member *member, int cause, const struct address *reporter);
};

/* A run's place on a socket. The run fills in all but `channel` before it joins. */
struct channel_member {
    const struct channel_listener *listener;
    void *owner;
    const struct address *peer;
    const struct payload *payload; /* NULL where its packets carry no token */
    bool has_replies;
    bool alone;     /* it must not share */
    bool connected; /* see channel_connect */
    struct channel *channel;
};

struct channel_pool *channel_pool_create(struct event_base *loop, struct timebase *timebase);

/* Every member must have left. Takes NULL. */
void channel_pool_destroy(struct channel_pool *pool);

/* Finds or opens a UDP socket. The error has the particulars of the fault. */
enum run_fault channel_join(struct channel_pool *pool, struct channel_member *member,
                            const struct socket_options *options, struct error *error);

/* Ties the socket of a member that is alone to its peer, if there is a route. Its messages then
 * need no address and no route look-up, but it keeps its source address and hears no other sender.
 */
void channel_connect(struct channel_member *member);

bool channel_is_shared(const struct channel *channel);

void channel_leave(struct channel_member *member);

/* As sendmmsg to the member's peer, but a negative errno on failure. An ICMP error about an earlier
 * packet goes to its own run, and is not taken for that failure. */
int channel_send(struct channel_member *member, struct mmsghdr *messages, unsigned count);

/* Delivers the ICMP errors that wait. Returns the instant at which the kernel stamped an outgoing
 * packet, if one was stamped after `since`, or else `since`. */
int64_t channel_collect_reports(struct channel *channel, int64_t since);

/* Delivers every datagram and error that waits. */
void channel_collect(struct channel *channel);

/* How many of a member's newly lost packets the socket itself dropped for want of room. Each drop
 * is claimed once, and only by a packet that was under way at the time. */
int64_t channel_claim_drops(struct channel *channel, int64_t lost, int64_t timeout);

#endif
