/* Counts the datagrams that a UDP socket dropped because its receive buffer was full.
 *
 * The kernel's count of drops also holds bad checksums, which are the network's fault. So the drops
 * between two samples are claimed only if the buffer was nearly full in that time. A buffer empties
 * only by reading, so a sample after each large read sees every peak. Bad checksums that fall
 * between the same two samples as an overflow are claimed with it.
 *
 * The thread that reads the socket makes all calls. */
#ifndef BASE_OVERFLOW_H
#define BASE_OVERFLOW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zero for a new socket. */
struct overflow {
    uint64_t total; /* only rises; datagrams that the kernel had joined (GRO) may count once */

    uint32_t drops;    /* the kernel's count at the last sample */
    uint32_t capacity; /* of the buffer, in octets */
    bool full;         /* at the last sample */
};

/* About the most of a socket's buffer that datagrams take. The kernel charges for the memory that
 * holds them, not for their length. */
static inline uint64_t overflow_charge(size_t datagrams, size_t octets)
{
    const uint64_t overhead = 2048;
    return 2 * (uint64_t)octets + overhead * datagrams;
}

/* Call after each recvmmsg, with the messages that it gave and their whole lengths. `more_may_wait`
 * says that it gave as many as were asked for. This makes a system call only for the first batch,
 * one that is full or large for the buffer, and an empty one, which is what a bad checksum leaves.
 */
void overflow_note_batch(struct overflow *overflow, int fd, size_t datagrams, size_t octets,
                         bool more_may_wait);

/* Brings the total up to date, by one system call. Call it every second or so while traffic comes,
 * so that an overflow does not claim older bad checksums. */
void overflow_sample(struct overflow *overflow, int fd);

#endif
