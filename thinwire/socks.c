#include "thinwire/socks.h"

#include <arpa/inet.h>

#define SOCKS_VERSION 5
#define NO_AUTHENTICATION 0
#define NO_METHOD 0xff

enum command {
    CONNECT = 1,
    RESOLVE = 0xf0,
};

enum address_type {
    IPV4 = 1,
    NAME = 3,
    IPV6 = 4,
};

enum reply {
    SUCCEEDED = 0,
    GENERAL_FAILURE = 1,
    NOT_ALLOWED = 2,
    HOST_UNREACHABLE = 4,
    CONNECTION_REFUSED = 5,
    COMMAND_NOT_SUPPORTED = 7,
    ADDRESS_NOT_SUPPORTED = 8,
};

enum tw_socks_step tw_socks_read_greeting(struct reader *in, struct writer *reply)
{
    bool known = reader_octet(in) == SOCKS_VERSION;
    size_t count = reader_octet(in);
    const uint8_t *methods = reader_take(in, known ? count : 0);
    if (!methods)
        return TW_SOCKS_MORE;
    bool accepted = known && memchr(methods, NO_AUTHENTICATION, count);
    writer_octet(reply, SOCKS_VERSION);
    writer_octet(reply, accepted ? NO_AUTHENTICATION : NO_METHOD);
    return accepted ? TW_SOCKS_DONE : TW_SOCKS_REFUSED;
}

static void write_reply(struct writer *reply, enum reply code, const uint8_t *address,
                        size_t length)
{
    writer_octet(reply, SOCKS_VERSION);
    writer_octet(reply, code);
    writer_octet(reply, 0);
    writer_octet(reply, length == sizeof(struct in6_addr) ? IPV6 : IPV4);
    writer_put(reply, address, length);
    writer_be(reply, 2, 0);
}

static void write_bare_reply(struct writer *reply, enum reply code)
{
    write_reply(reply, code, in6addr_any.s6_addr, sizeof(struct in_addr));
}

static enum tw_socks_step refuse(struct writer *reply, enum reply code)
{
    write_bare_reply(reply, code);
    return TW_SOCKS_REFUSED;
}

enum tw_socks_step tw_socks_read_request(struct reader *in, enum tw_code *code,
                                         struct tw_endpoint *endpoint, struct writer *reply)
{
    uint8_t version = reader_octet(in);
    uint8_t command = reader_octet(in);
    reader_octet(in);
    uint8_t type = reader_octet(in);
    if (!in->failed && type != IPV4 && type != IPV6 && type != NAME)
        return refuse(reply, ADDRESS_NOT_SUPPORTED);
    size_t length = type == NAME   ? reader_octet(in)
                    : type == IPV4 ? sizeof(struct in_addr)
                                   : sizeof(struct in6_addr);
    const uint8_t *host = reader_take(in, length);
    *endpoint = (struct tw_endpoint){.port = reader_be(in, 2)};
    if (!host || in->failed)
        return TW_SOCKS_MORE;
    if (version != SOCKS_VERSION || (command != CONNECT && command != RESOLVE))
        return refuse(reply, COMMAND_NOT_SUPPORTED);
    if (type != NAME)
        inet_ntop(type == IPV4 ? AF_INET : AF_INET6, host, endpoint->host, sizeof endpoint->host);
    else if (strlen(memcpy(endpoint->host, host, length)) != length)
        return refuse(reply, HOST_UNREACHABLE);
    *code = command == CONNECT ? TW_OPEN_HOST : TW_LOOK_UP;
    return TW_SOCKS_DONE;
}

static enum reply reply_of(enum tw_result result)
{
    switch (result) {
    case TW_OK:
        return SUCCEEDED;
    case TW_NOT_ALLOWED:
        return NOT_ALLOWED;
    case TW_NO_NAME:
    case TW_UNREACHABLE:
    case TW_TIMED_OUT:
        return HOST_UNREACHABLE;
    case TW_REFUSED:
        return CONNECTION_REFUSED;
    default:
        return GENERAL_FAILURE;
    }
}

void tw_socks_write_reply(struct writer *reply, enum tw_result result, struct reader addresses)
{
    size_t length = reader_octet(&addresses);
    const uint8_t *address = reader_take(&addresses, length);
    if (address && (length == sizeof(struct in_addr) || length == sizeof(struct in6_addr)))
        write_reply(reply, reply_of(result), address, length);
    else
        write_bare_reply(reply, reply_of(result));
}
