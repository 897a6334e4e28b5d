/* The header of ICMP echo messages (RFC 792 and RFC 4443). */
#ifndef TRAF_ENGINE_ECHO_HEADER_H
#define TRAF_ENGINE_ECHO_HEADER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/socket.h>

#define ECHO_HEADER_SIZE 8
#define ECHO_IDENTIFIER_AT 4

struct echo_header {
    bool is_reply;
    uint16_t identifier, sequence;
};

/* Writes a request's header in front of its data. `length` covers both. */
void echo_header_write(sa_family_t family, const struct echo_header *header, uint8_t *message,
                       size_t length);

/* Reads a header, and moves `data` and `length` past it. False for any other kind of message. */
bool echo_header_read(sa_family_t family, const uint8_t **data, size_t *length,
                      struct echo_header *header);

/* Moves past the IP header that a raw IPv4 socket leaves on. False where the ICMP checksum is
 * wrong, which the kernel does not test for such a socket. */
bool echo_header_find(const uint8_t **data, size_t *length);

#endif
