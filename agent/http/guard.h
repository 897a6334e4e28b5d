/* Who may read over HTTP: by address, by the name that they call this host, and by password. */
#ifndef AGENT_HTTP_GUARD_H
#define AGENT_HTTP_GUARD_H

#include "agent/http/directives.h"
#include "agent/http/page.h"
#include "base/own_host.h"
#include "base/throttle.h"

struct guard {
    const struct http_config *config;
    struct own_host own;
    struct throttle warnings;
};

/* It starts as all zero. The configuration must last until the next call. */
void guard_configure(struct guard *guard, const struct http_config *config);
void guard_release(struct guard *guard);

/* Logs a refusal. */
bool guard_allows(struct guard *guard, const struct address *peer);

/* Checks the Host header and the password. False once it has put a refusal in the exchange. */
bool guard_admits(struct guard *guard, const struct address *peer, struct exchange *exchange);

#endif
