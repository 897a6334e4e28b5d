/* DNS queries through c-ares, with no cache and no rate limit. For resolver.c alone. */
#ifndef BASE_RESOLVER_DNS_H
#define BASE_RESOLVER_DNS_H

#include <event2/event.h>

#include "base/lookup_result.h"

#define DNS_ADDRESSES 0 /* in place of a record type: A, AAAA or both, by `family` */

struct dns_client;

/* Its owner sets the first three, and keeps it until it is answered or the client is reset. */
struct dns_question {
    const char *name;
    int type, family;
    struct dns_client *client;
};

/* May be called from within dns_client_ask, and must not call the client. `ttl` is in nanoseconds.
 */
typedef void dns_answer_fn(struct dns_question *question, const struct lookup_result *result,
                           int64_t ttl);

struct dns_client *dns_client_create(struct event_base *loop, dns_answer_fn *answer);
void dns_client_destroy(struct dns_client *client);

void dns_client_ask(struct dns_client *client, struct dns_question *question);

/* Forgets all questions without answering them. The next one reads resolv.conf again. */
void dns_client_reset(struct dns_client *client);

#endif
