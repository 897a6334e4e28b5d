#include "thinwire/message.h"

#include <errno.h>

#include "base/bytes.h"

/* The parts that may follow a code, in their order on the line. */
enum part {
    SEQUENCE = 1 << 0,
    SHORT_LENGTH = 1 << 1,
    LONG_LENGTH = 1 << 2,
    CONNECTION = 1 << 3,
    DETAIL = 1 << 4,
    IPV4 = 1 << 5, /* the data, which otherwise has the stated length */
    PORT = 1 << 6,
};

static const uint8_t arguments[256] = {
    [TW_OPEN_HOST] = SHORT_LENGTH | PORT,
    [TW_OPEN_IPV4] = IPV4 | PORT,
    [TW_OPEN_DATAGRAM] = SHORT_LENGTH | PORT,
    [TW_LISTEN_DATAGRAM] = SHORT_LENGTH | PORT,
    [TW_PAUSE] = CONNECTION,
    [TW_RESUME] = CONNECTION,
    [TW_LOOK_UP] = SHORT_LENGTH,
    [TW_LISTEN] = SHORT_LENGTH | PORT,
    [TW_ACCEPTED] = CONNECTION | DETAIL,
    [TW_CLOSE] = CONNECTION,
    [TW_STATUS] = CONNECTION,
    [TW_ERROR] = CONNECTION | DETAIL,
    [TW_REPLY] = SHORT_LENGTH,
};

static const char *const result_texts[] = {
    [TW_OK] = "no error",
    [TW_FAILED] = "the gateway failed; its log has the cause",
    [TW_NOT_ALLOWED] = "not allowed; add an --allow for it on the gateway",
    [TW_NO_NAME] = "the gateway cannot resolve the name",
    [TW_UNREACHABLE] = "unreachable",
    [TW_REFUSED] = "connection refused",
    [TW_TIMED_OUT] = "timed out",
    [TW_FULL] = "all 30 connections of the line are in use",
    [TW_IN_USE] = "another program has the port",
    [TW_NOT_OPEN] = "no such connection is open",
    [TW_UNKNOWN_REQUEST] = "unknown request",
    [TW_BROKEN] = "connection reset",
    [TW_OVERRUN] = "data kept coming after a pause",
};

static unsigned parts_of(unsigned code)
{
    if (code < TW_CONNECTIONS || code == TW_ESCAPE)
        return 0;
    return code == TW_DATAGRAM ? LONG_LENGTH | CONNECTION : SEQUENCE | arguments[code];
}

static size_t length_width(unsigned parts)
{
    return parts & LONG_LENGTH ? 2 : parts & SHORT_LENGTH ? 1 : 0;
}

/* False while octets are missing. */
static bool parse(const struct tw_parser *parser, struct tw_message *message)
{
    struct reader in = reader_of(parser->octets + 1, parser->held - 1);
    *message = (struct tw_message){.code = reader_octet(&in)};
    unsigned parts = parts_of(message->code);
    message->sequence = parts & SEQUENCE ? reader_octet(&in) : 0;
    message->length = parts & IPV4 ? sizeof(struct in_addr) : reader_be(&in, length_width(parts));
    message->connection = parts & CONNECTION ? reader_octet(&in) : 0;
    message->detail = parts & DETAIL ? reader_octet(&in) : 0;
    message->data = reader_take(&in, message->length);
    message->port = parts & PORT ? reader_be(&in, 2) : 0;
    if (message->code == TW_ESCAPE)
        *message = (struct tw_message){.code = TW_DATA, .data = parser->octets, .length = 1};
    return !in.failed;
}

bool tw_message_read(struct tw_parser *parser, const uint8_t **stream, const uint8_t *end,
                     struct tw_message *message)
{
    if (parser->held == 0 && *stream < end && **stream != TW_ESCAPE) {
        const uint8_t *escape = memchr(*stream, TW_ESCAPE, (size_t)(end - *stream));
        size_t length = (size_t)((escape ? escape : end) - *stream);
        *message = (struct tw_message){.code = TW_DATA, .data = *stream, .length = length};
        *stream += length;
        return true;
    }
    while (*stream < end) {
        parser->octets[parser->held++] = *(*stream)++;
        if (parse(parser, message)) {
            parser->held = 0;
            return true;
        }
    }
    return false;
}

bool tw_parser_holds_datagram(const struct tw_parser *parser, uint8_t connection)
{
    struct tw_message message = {0};
    if (parser->held)
        parse(parser, &message);
    return message.code == TW_DATAGRAM && message.connection == connection;
}

static void put(struct evbuffer *out, size_t width, uint64_t number)
{
    uint8_t octets[2];
    store_be(octets, width, number);
    evbuffer_add(out, octets, width);
}

void tw_message_write(struct evbuffer *out, const struct tw_message *message)
{
    unsigned parts = parts_of(message->code);
    put(out, 2, TW_ESCAPE << 8 | message->code);
    put(out, parts & SEQUENCE ? 1 : 0, message->sequence);
    put(out, length_width(parts), message->length);
    put(out, parts & CONNECTION ? 1 : 0, message->connection);
    put(out, parts & DETAIL ? 1 : 0, message->detail);
    if (message->length)
        evbuffer_add(out, message->data, message->length);
    put(out, parts & PORT ? 2 : 0, message->port);
}

const char *tw_result_text(unsigned result)
{
    return result < COUNT_OF(result_texts) ? result_texts[result] : "unknown error";
}

enum tw_result tw_result_of_errno(int cause)
{
    switch (cause) {
    case 0:
        return TW_OK;
    case ECONNREFUSED:
        return TW_REFUSED;
    case ENETUNREACH:
    case EHOSTUNREACH:
    case EADDRNOTAVAIL:
        return TW_UNREACHABLE;
    case ETIMEDOUT:
        return TW_TIMED_OUT;
    case EADDRINUSE:
        return TW_IN_USE;
    default:
        return TW_FAILED;
    }
}
