/* IP packets that wait for the line, in self-clocked fair order: each flow gets an equal share
 * of octets, so a keystroke passes a bulk copy, and the longest flow is the one that loses. */
#ifndef THINWIRE_QUEUE_H
#define THINWIRE_QUEUE_H

#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

struct tw_packet {
    TAILQ_ENTRY(tw_packet) link;
    uint32_t flow;
    uint64_t finish; /* its place in the order */
    int64_t queued_at;
    size_t length;
    uint8_t octets[];
};

struct tw_queue {
    TAILQ_HEAD(tw_packets, tw_packet) packets;
    size_t limit, length; /* octets */
    uint64_t clock;       /* the place of the last packet taken */
};

void tw_queue_init(struct tw_queue *queue, size_t limit);

/* Each returns how many packets it dropped. An empty queue takes a packet of any size. */
size_t tw_queue_add(struct tw_queue *queue, const uint8_t *octets, size_t length, int64_t now);
size_t tw_queue_expire(struct tw_queue *queue, int64_t queued_before);

/* The next packet, which the caller frees, or NULL. */
struct tw_packet *tw_queue_take(struct tw_queue *queue);

#endif
