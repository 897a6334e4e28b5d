/* DNS messages (RFC 1035): one query, and what a job needs of a reply to it. */
#ifndef TRAF_PROBES_DNS_MESSAGE_H
#define TRAF_PROBES_DNS_MESSAGE_H

#include "base/error.h"

#define DNS_QUERY_MAX (12 + 255 + 4 + 11) /* a header, a name, its type and class, and EDNS */

enum dns_type {
    DNS_A = 1,
    DNS_NS = 2,
    DNS_CNAME = 5,
    DNS_SOA = 6,
    DNS_PTR = 12,
    DNS_MX = 15,
    DNS_TXT = 16,
    DNS_AAAA = 28,
    DNS_SRV = 33,
    DNS_NAPTR = 35,
    DNS_OPT = 41,
    DNS_DS = 43,
    DNS_DNSKEY = 48,
    DNS_HTTPS = 65,
    DNS_CAA = 257,
};

struct dns_query {
    uint16_t length, question_end;
    uint8_t message[DNS_QUERY_MAX]; /* it begins with the id, which the sender fills in */
};

struct dns_reply {
    uint16_t id;
    uint16_t code;    /* with EDNS's upper bits */
    uint16_t records; /* in the answer section */
    bool truncated;
    bool malformed; /* past its question */
    bool has_expected;
};

/* For DNS_PTR, an address stands for its reverse name. */
bool dns_query_make(const char *name, enum dns_type type, struct dns_query *query,
                    struct error *error);

/* False for what is no reply to that question. `expect` is an address or a name that a record must
 * be, or text that one must hold. */
bool dns_reply_read(const struct dns_query *query, const char *expect, const uint8_t *message,
                    size_t length, struct dns_reply *reply);

#endif
