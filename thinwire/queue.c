#include "thinwire/queue.h"

#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <stdlib.h>

#include "base/bytes.h"
#include "base/crc32.h"
#include "base/util.h"

#define PORTS_SIZE 4

static uint32_t add_ports(uint32_t flow, uint8_t protocol, const uint8_t *octets, size_t at,
                          size_t length)
{
    bool has_ports =
        (protocol == IPPROTO_TCP || protocol == IPPROTO_UDP) && at + PORTS_SIZE <= length;
    flow = crc32_add(flow, &protocol, 1);
    return has_ports ? crc32_add(flow, octets + at, PORTS_SIZE) : flow;
}

/* A digest of the addresses, the protocol and any ports. */
static uint32_t flow_of(const uint8_t *octets, size_t length)
{
    if (length >= sizeof(struct ip6_hdr) && octets[0] >> 4 == 6)
        return add_ports(crc32_add(0, octets + offsetof(struct ip6_hdr, ip6_src), 32),
                         octets[offsetof(struct ip6_hdr, ip6_nxt)], octets, sizeof(struct ip6_hdr),
                         length);
    if (length < sizeof(struct ip))
        return 0;
    bool fragment = load_be(octets + offsetof(struct ip, ip_off), 2) & (IP_MF | IP_OFFMASK);
    return add_ports(crc32_add(0, octets + offsetof(struct ip, ip_src), 8),
                     fragment ? IPPROTO_FRAGMENT : octets[offsetof(struct ip, ip_p)], octets,
                     (size_t)4 * (octets[0] & 15), length);
}

void tw_queue_init(struct tw_queue *queue, size_t limit)
{
    *queue = (struct tw_queue){.limit = limit};
    TAILQ_INIT(&queue->packets);
}

static struct tw_packet *unlink_packet(struct tw_queue *queue, struct tw_packet *packet)
{
    TAILQ_REMOVE(&queue->packets, packet, link);
    queue->length -= packet->length;
    return packet;
}

static void insert(struct tw_queue *queue, struct tw_packet *packet)
{
    struct tw_packet *before = TAILQ_LAST(&queue->packets, tw_packets);
    while (before && before->flow != packet->flow)
        before = TAILQ_PREV(before, tw_packets, link);
    packet->finish = (before ? before->finish : queue->clock) + packet->length;

    struct tw_packet *after = before ? before : TAILQ_FIRST(&queue->packets);
    while (after && after->finish <= packet->finish)
        after = TAILQ_NEXT(after, link);
    if (after)
        TAILQ_INSERT_BEFORE(after, packet, link);
    else
        TAILQ_INSERT_TAIL(&queue->packets, packet, link);
    queue->length += packet->length;
}

size_t tw_queue_add(struct tw_queue *queue, const uint8_t *octets, size_t length, int64_t now)
{
    struct tw_packet *packet = alloc_zero(1, sizeof *packet + length);
    packet->flow = flow_of(octets, length);
    packet->queued_at = now;
    packet->length = length;
    memcpy(packet->octets, octets, length);
    insert(queue, packet);

    size_t dropped = 0;
    struct tw_packet *last = TAILQ_LAST(&queue->packets, tw_packets);
    for (struct tw_packet *before;
         queue->length > queue->limit && (before = TAILQ_PREV(last, tw_packets, link));
         last = before, dropped++)
        free(unlink_packet(queue, last));
    return dropped;
}

size_t tw_queue_expire(struct tw_queue *queue, int64_t queued_before)
{
    size_t dropped = 0;
    for (struct tw_packet *packet = TAILQ_FIRST(&queue->packets), *next; packet; packet = next) {
        next = TAILQ_NEXT(packet, link);
        if (packet->queued_at < queued_before) {
            free(unlink_packet(queue, packet));
            dropped++;
        }
    }
    return dropped;
}

struct tw_packet *tw_queue_take(struct tw_queue *queue)
{
    struct tw_packet *packet = TAILQ_FIRST(&queue->packets);
    if (!packet)
        return NULL;
    queue->clock = packet->finish;
    return unlink_packet(queue, packet);
}
