/* Any name makes a query or an error, and any reply is read within its bounds. The input is a line
 * with the name, a line with what to expect, and the reply past its question. */
#include <assert.h>
#include <stdlib.h>

#include "base/bytes.h"
#include "tests/fuzz/fuzz.h"
#include "traf/probes/dns/message.h"

#define HEADER_SIZE 12

static void take_line(struct reader *reader, char *out, size_t size)
{
    for (uint8_t octet; size > 1 && (octet = reader_octet(reader)) && octet != '\n'; size--)
        *out++ = (char)octet;
    *out = '\0';
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reader reader = reader_of(data, size);
    struct dns_query query;
    struct dns_reply reply;
    char name[256], expect[256];
    take_line(&reader, name, sizeof name);
    take_line(&reader, expect, sizeof expect);
    if (!dns_query_make(name, DNS_PTR, &query, &(struct error){""}))
        return 0;
    assert(query.question_end < query.length && query.length <= DNS_QUERY_MAX);
    dns_reply_read(&query, expect, data, size, &reply);

    const uint8_t *header = reader_take(&reader, HEADER_SIZE);
    if (!header)
        return 0;
    size_t length = query.question_end + reader_left(&reader);
    uint8_t *message = alloc_zero(length, 1);
    memcpy(message, query.message, query.question_end);
    memcpy(message, header, HEADER_SIZE);
    memcpy(message + query.question_end, data + reader.at, reader_left(&reader));
    if (dns_reply_read(&query, expect, message, length, &reply))
        assert(!reply.has_expected || (reply.records && *expect));
    free(message);
    return 0;
}
