/* Sends what a page writes: whole if it is short, and else in chunks; compressed on request. */
#ifndef AGENT_HTTP_REPLY_H
#define AGENT_HTTP_REPLY_H

#include <zlib.h>

#include "agent/http/page.h"

struct reply {
    struct exchange exchange;
    const struct page *page;
    int64_t progress_at; /* when the client last took something, or asked */
    bool begun;          /* the headers have gone */
    bool compresses;
    z_stream zlib;
    struct evbuffer *chunk;
    void (*on_end)(void *context);
    void *context;
};

/* `on_end` is called just before the last octets are handed to evhttp, and must call reply_free. */
struct reply *reply_create(struct event_base *loop, const struct site *site,
                           struct evhttp_request *request, void (*on_end)(void *context),
                           void *context);

/* Has the page write from the next turn on. With NULL, what the exchange has is all. */
void reply_start(struct reply *reply, const struct page *page);

/* Takes NULL. */
void reply_free(struct reply *reply);

#endif
