#include "traf/probes/dns/message.h"

#include <ares.h>
#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <strings.h>

#include "base/address.h"
#include "base/bytes.h"

#define HEADER_SIZE 12
#define LABEL_MAX 63
#define NAME_OCTETS_MAX 255
#define POINTER 0xc0
#define CLASS_IN 1
#define UDP_SIZE 1232 /* that crosses any IPv6 path whole */
#define FLAG_RESPONSE 0x8000
#define FLAG_OPCODE 0x7800
#define FLAG_TRUNCATED 0x0200
#define FLAG_RECURSE 0x0100
#define FLAG_CODE 0x000f
#define TEXT_MAX 4096 /* of a TXT record, that is searched */

static const char *reverse_name(const char *name, char out[HOST_TEXT_SIZE])
{
    struct address address;
    size_t length;
    size_t used = 0;
    if (!address_from_host(name, 0, &address))
        return name;
    const uint8_t *octets = address_octets(&address, &length);
    bool v4 = address.any.sa_family == AF_INET;
    while (length-- > 0)
        used += (size_t)(v4 ? snprintf(out + used, HOST_TEXT_SIZE - used, "%u.", octets[length])
                            : snprintf(out + used, HOST_TEXT_SIZE - used, "%x.%x.",
                                       octets[length] & 0xfU, octets[length] >> 4));
    snprintf(out + used, HOST_TEXT_SIZE - used, v4 ? "in-addr.arpa" : "ip6.arpa");
    return out;
}

static bool write_name(struct writer *writer, const char *name, struct error *error)
{
    size_t start = writer->at;
    for (const char *at = name; *at; at++)
        if (*at <= ' ' || *at > '~' || *at == '\\')
            return error_set(error,
                             "a name is printable ASCII with no space; write any other as xn--");
    for (const char *label = name + (strcmp(name, ".") == 0); *label; label += *label == '.') {
        size_t length = strcspn(label, ".");
        if (length == 0 || length > LABEL_MAX)
            return error_set(error, "each part of a name has 1 to %d characters", LABEL_MAX);
        writer_octet(writer, (uint8_t)length);
        writer_put(writer, label, length);
        label += length;
    }
    writer_octet(writer, 0);
    return (!writer->failed && writer->at - start <= NAME_OCTETS_MAX) ||
           error_set(error, "a name has at most %d characters", NAME_OCTETS_MAX - 2);
}

bool dns_query_make(const char *name, enum dns_type type, struct dns_query *query,
                    struct error *error)
{
    char reverse[HOST_TEXT_SIZE];
    struct writer writer = writer_of(query->message, sizeof query->message);
    const uint16_t header[] = {0, FLAG_RECURSE, 1, 0, 0, 1};
    for (size_t i = 0; i < COUNT_OF(header); i++)
        writer_be(&writer, 2, header[i]);
    if (!write_name(&writer, type == DNS_PTR ? reverse_name(name, reverse) : name, error))
        return false;
    writer_be(&writer, 2, type);
    writer_be(&writer, 2, CLASS_IN);
    query->question_end = (uint16_t)writer.at;
    writer_octet(&writer, 0);
    writer_be(&writer, 2, DNS_OPT);
    writer_be(&writer, 2, UDP_SIZE);
    writer_zeros(&writer, 4 + 2); /* flags, and the length of no options */
    query->length = (uint16_t)writer.at;
    return true;
}

/* A server may change the case of the name. */
static bool take_question(struct reader *reader, const struct dns_query *query)
{
    const uint8_t *question = reader_take(reader, query->question_end - HEADER_SIZE);
    for (size_t at = HEADER_SIZE; question && at < query->question_end; at++) {
        uint8_t theirs = question[at - HEADER_SIZE];
        bool in_name = at + 4 < query->question_end;
        if (theirs != query->message[at] &&
            !(in_name && tolower(theirs) == tolower(query->message[at])))
            return false;
    }
    return question;
}

static void skip_name(struct reader *reader)
{
    uint8_t length;
    while ((length = reader_octet(reader)) && length <= LABEL_MAX)
        reader_take(reader, length);
    if (length >= POINTER)
        reader_octet(reader);
    else if (length)
        reader->failed = true;
}

static bool is_address(const char *expect, int family, const uint8_t *data, size_t length)
{
    uint8_t octets[sizeof(struct in6_addr)];
    return length == (family == AF_INET ? sizeof(struct in_addr) : sizeof octets) &&
           inet_pton(family, expect, octets) == 1 && memcmp(octets, data, length) == 0;
}

/* The name follows so many numbers. `expect` may begin with those, as dig prints them. */
static bool is_name(const char *expect, const struct reader *message, struct reader data,
                    int numbers)
{
    char prefix[sizeof "65535 65535 65535 "] = "";
    char *name;
    for (int i = 0; i < numbers; i++)
        snprintf(strchr(prefix, 0), sizeof "65535 ", "%u ", (uint16_t)reader_be(&data, 2));
    if (strncmp(expect, prefix, strlen(prefix)) == 0)
        expect += strlen(prefix);
    if (data.failed || !reader_left(&data) ||
        ares_expand_name(data.data + data.at, message->data, (int)message->size, &name,
                         &(long){0}) != ARES_SUCCESS)
        return false;
    size_t length = strlen(name);
    bool same = strncasecmp(expect, name, length) == 0 &&
                (!expect[length] || strcmp(expect + length, ".") == 0);
    ares_free_string(name);
    return same;
}

/* A long text comes in several strings, which mean what they say when joined. */
static bool holds_text(const char *expect, struct reader data)
{
    uint8_t text[TEXT_MAX];
    struct writer joined = writer_of(text, sizeof text);
    while (!data.failed && reader_left(&data)) {
        uint8_t length = reader_octet(&data);
        const uint8_t *string = reader_take(&data, length);
        if (string)
            writer_put(&joined, string, length);
    }
    return memmem(text, joined.at, expect, strlen(expect));
}

static bool matches(const char *expect, const struct reader *message, unsigned type,
                    struct reader data)
{
    switch (type) {
    case DNS_A:
    case DNS_AAAA:
        return is_address(expect, type == DNS_A ? AF_INET : AF_INET6, data.data, data.size);
    case DNS_NS:
    case DNS_CNAME:
    case DNS_SOA:
    case DNS_PTR:
        return is_name(expect, message, data, 0);
    case DNS_MX:
        return is_name(expect, message, data, 1);
    case DNS_SRV:
        return is_name(expect, message, data, 3);
    case DNS_TXT:
        return holds_text(expect, data);
    default:
        return memmem(data.data, data.size, expect, strlen(expect));
    }
}

static void read_record(struct reader *reader, const char *expect, struct dns_reply *reply)
{
    skip_name(reader);
    unsigned type = (unsigned)reader_be(reader, 2);
    reader_take(reader, 2);
    uint32_t ttl = (uint32_t)reader_be(reader, 4);
    size_t length = reader_be(reader, 2);
    const uint8_t *data = reader_take(reader, length);
    if (data && type == DNS_OPT)
        reply->code |= (uint16_t)(ttl >> 24 << 4);
    else if (data && *expect && !reply->has_expected)
        reply->has_expected = matches(expect, reader, type, reader_of(data, length));
}

bool dns_reply_read(const struct dns_query *query, const char *expect, const uint8_t *message,
                    size_t length, struct dns_reply *reply)
{
    struct reader reader = reader_of(message, length);
    *reply = (struct dns_reply){.id = (uint16_t)reader_be(&reader, 2)};
    unsigned flags = (unsigned)reader_be(&reader, 2);
    unsigned questions = (unsigned)reader_be(&reader, 2);
    reply->records = (uint16_t)reader_be(&reader, 2);
    unsigned others = (unsigned)reader_be(&reader, 2);
    others += (unsigned)reader_be(&reader, 2);
    reply->code = flags & FLAG_CODE;
    reply->truncated = flags & FLAG_TRUNCATED;
    if (reader.failed || (flags & (FLAG_RESPONSE | FLAG_OPCODE)) != FLAG_RESPONSE)
        return false;
    /* A server that refuses need not repeat the question. */
    if (!(questions == 1 ? take_question(&reader, query) : questions == 0 && reply->code))
        return false;
    for (unsigned i = 0; i < reply->records + others && !reader.failed; i++)
        read_record(&reader, i < reply->records ? expect : "", reply);
    reply->malformed = reader.failed && !reply->truncated;
    return true;
}
