/* The stream of Thinwire III, RFC 914's Appendix C: data, with requests behind the escape "z".
 *
 *     z, connection                                 switches the connection that data is for
 *     z, z                                          the letter itself
 *     z, 128, length 2, connection, datagram
 *     z, code, request sequence number, arguments
 */
#ifndef THINWIRE_MESSAGE_H
#define THINWIRE_MESSAGE_H

#include <event2/buffer.h>

#include "base/address.h"

#define TW_ESCAPE 'z'
#define TW_CONNECTIONS 32
#define TW_NO_CONNECTION 255 /* in an error or a status request that is about none */
#define TW_DATAGRAM_MAX 65535

/* Bits in the reply to TW_STATUS for no connection. An end cannot skip the arguments of a request
 * that it does not know, so such a request is sent only to an end that has its bit. */
enum tw_feature {
    TW_FEATURE_LISTEN_DATAGRAM = 1,
};

enum tw_code {
    TW_OPEN_NAME_SERVER = 68,
    TW_OPEN_HOST = 94,
    TW_OPEN_IPV4 = 95,
    TW_DATAGRAM = 128,
    TW_OPEN_DATAGRAM = 129,
    TW_LISTEN_DATAGRAM = 130,
    TW_PAUSE = 192,
    TW_RESUME = 193,
    TW_LOOK_UP = 194,
    TW_LISTEN = 195,
    TW_ACCEPTED = 196,
    TW_RESET = 197,
    TW_CLOSE = 252,
    TW_STATUS = 253,
    TW_ERROR = 254,
    TW_REPLY = 255,
    TW_DATA = 256, /* not on the line: octets for the present connection */
};

/* The first octet of a reply, and the cause in an error. */
enum tw_result {
    TW_OK,
    TW_FAILED,
    TW_NOT_ALLOWED,
    TW_NO_NAME,
    TW_UNREACHABLE,
    TW_REFUSED,
    TW_TIMED_OUT,
    TW_FULL,
    TW_IN_USE,
    TW_NOT_OPEN,
    TW_UNKNOWN_REQUEST,
    TW_BROKEN,
    TW_OVERRUN,
};

/* Each code uses the members that it has arguments for. */
struct tw_message {
    unsigned code; /* below TW_CONNECTIONS for a switch */
    uint8_t sequence;
    uint8_t connection;
    uint8_t detail; /* the cause of an error, or the listener that accepted */
    uint16_t port;
    const uint8_t *data; /* a host, a reply, a datagram or data */
    size_t length;
};

/* Starts as zero. */
struct tw_parser {
    size_t held;
    uint8_t octets[5 + TW_DATAGRAM_MAX];
};

/* Takes octets from the stream until a message is complete, and returns whether one is. The
 * message lasts until the next call. */
bool tw_message_read(struct tw_parser *parser, const uint8_t **stream, const uint8_t *end,
                     struct tw_message *message);

/* Whether part of a datagram for that connection has come, and the rest has not. */
bool tw_parser_holds_datagram(const struct tw_parser *parser, uint8_t connection);

/* Appends any message but TW_DATA. */
void tw_message_write(struct evbuffer *out, const struct tw_message *message);

const char *tw_result_text(unsigned result);
enum tw_result tw_result_of_errno(int cause);

#endif
