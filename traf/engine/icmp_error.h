/* ICMP errors, as a socket's error queue has them. */
#ifndef TRAF_ENGINE_ICMP_ERROR_H
#define TRAF_ENGINE_ICMP_ERROR_H

#include "base/address.h"
#include "base/timebase.h"

/* In place of an errno, where the kernel's says only "no route" or "permission denied". */
#define CAUSE_TTL_SPENT (-1)
#define CAUSE_PROHIBITED (-2)

struct icmp_error {
    int cause; /* an errno */
    uint8_t type, code;
    struct address reporter; /* all zero where it is not known */
    int64_t at;
    uint8_t ttl; /* what was left in the message, if the socket asks for that; else 0 */

    /* The rest of the message: what it quotes of our payload, and then any extensions. */
    const uint8_t *quoted;
    size_t quoted_length;
    /* Where in that the extensions of RFC 4884 would begin. Routers that came before it leave no
     * mark, and always quote 128 octets. */
    size_t extensions_at;

    /* Of the echo request that it quotes, where it quotes too little to name one run; else -1. */
    int32_t sequence;
};

/* Reads a message from an error queue, of `length` octets. `header_size` is how much of our packet
 * lies between the IP header and the message's data. False for any other message, and for one that
 * is advice and no error. */
bool icmp_error_read(struct msghdr *message, size_t length, size_t header_size,
                     const struct timebase *timebase, struct icmp_error *error);

/* Reads the next from a TCP socket, into `space`. Its `quoted` begins with the TCP header. */
bool icmp_error_receive(int fd, uint8_t *space, size_t size, struct timebase *timebase,
                        struct icmp_error *error);

/* Such as "the TTL ran out". */
const char *icmp_error_text(int cause);

#endif
