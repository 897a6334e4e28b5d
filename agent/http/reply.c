#include "agent/http/reply.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/loop.h"

#define COMPRESS_FROM 1024 /* octets */
#define DEFLATE_SPACE 65536
#define GZIP_WINDOW_BITS (15 + 16)
#define ZLIB_MEMORY_LEVEL 8

static const char *const fixed_headers[][2] = {
    {"Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; "
                                "connect-src 'self'; img-src 'self'; base-uri 'none'; "
                                "form-action 'none'; frame-ancestors 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "no-referrer"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
    {"Vary", "Accept-Encoding"},
};

/* Whether the header lists gzip, with a quality above 0. */
static bool accepts_gzip(const char *header)
{
    const char *name = header ? strcasestr(header, "gzip") : NULL;
    const char *quality = name ? memchr(name, '=', strcspn(name, ",")) : NULL;
    return name && (!quality || strtod(quality + 1, NULL) > 0);
}

static void add_headers(struct reply *reply, bool is_whole)
{
    struct exchange *exchange = &reply->exchange;
    struct evkeyvalq *given = evhttp_request_get_input_headers(exchange->request);
    struct evkeyvalq *headers = evhttp_request_get_output_headers(exchange->request);
    const char *connection = evhttp_find_header(given, "Connection");
    evhttp_add_header(headers, "Content-Type", exchange->type);
    for (size_t i = 0; i < COUNT_OF(fixed_headers); i++)
        evhttp_add_header(headers, fixed_headers[i][0], fixed_headers[i][1]);
    reply->compresses = accepts_gzip(evhttp_find_header(given, "Accept-Encoding")) &&
                        (!is_whole || evbuffer_get_length(exchange->body) >= COMPRESS_FROM) &&
                        deflateInit2(&reply->zlib, Z_BEST_SPEED, Z_DEFLATED, GZIP_WINDOW_BITS,
                                     ZLIB_MEMORY_LEVEL, Z_DEFAULT_STRATEGY) == Z_OK;
    if (reply->compresses)
        evhttp_add_header(headers, "Content-Encoding", "gzip");
    /* To keep an HTTP/1.0 connection open, evhttp would give the length of a stream as 0. */
    if (!is_whole && connection && strcasecmp(connection, "close") != 0)
        evhttp_remove_header(given, "Connection");
}

/* Moves the body to the chunk. */
static void encode(struct reply *reply, bool is_last)
{
    struct evbuffer *body = reply->exchange.body;
    z_stream *zlib = &reply->zlib;
    if (!reply->compresses) {
        evbuffer_add_buffer(reply->chunk, body);
        return;
    }
    zlib->avail_in = (unsigned)evbuffer_get_length(body);
    zlib->next_in = evbuffer_pullup(body, -1);
    do {
        uint8_t space[DEFLATE_SPACE];
        zlib->next_out = space;
        zlib->avail_out = sizeof space;
        deflate(zlib, is_last ? Z_FINISH : Z_NO_FLUSH);
        evbuffer_add(reply->chunk, space, sizeof space - zlib->avail_out);
    } while (zlib->avail_out == 0);
    evbuffer_drain(body, SIZE_MAX);
}

static void on_drained(struct evhttp_connection *connection UNUSED, void *context)
{
    struct reply *reply = context;
    reply->progress_at = clock_now();
    loop_timer_at(reply->exchange.turn, 0);
}

static const char *reason_of(int status)
{
    return status == 421 ? "Misdirected Request" : NULL; /* evhttp knows the others */
}

static void send_part(struct reply *reply)
{
    struct exchange *exchange = &reply->exchange;
    if (!reply->begun) {
        add_headers(reply, false);
        evhttp_send_reply_start(exchange->request, exchange->status, reason_of(exchange->status));
        reply->begun = true;
    }
    encode(reply, false);
    if (evbuffer_get_length(reply->chunk))
        evhttp_send_reply_chunk_with_cb(exchange->request, reply->chunk, on_drained, reply);
    else
        loop_timer_at(exchange->turn, 0);
}

/* evhttp may close the connection in any call that ends a reply, so this lets go of it first. */
static void finish(struct reply *reply, bool has_body)
{
    struct evhttp_request *request = reply->exchange.request;
    struct evbuffer *rest = reply->chunk;
    int status = reply->exchange.status;
    bool begun = reply->begun;
    if (!begun)
        add_headers(reply, true);
    if (has_body)
        encode(reply, true);
    reply->chunk = NULL;
    reply->on_end(reply->context);
    if (begun) {
        evhttp_send_reply_chunk(request, rest);
        evhttp_send_reply_end(request);
    } else {
        evhttp_send_reply(request, status, reason_of(status), rest);
    }
    evbuffer_free(rest);
}

static void on_turn(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct reply *reply = context;
    struct exchange *exchange = &reply->exchange;
    enum page_progress progress = reply->page ? reply->page->write(exchange) : PAGE_DONE;
    bool has_body = evhttp_request_get_command(exchange->request) != EVHTTP_REQ_HEAD;
    bool wrote = evbuffer_get_length(exchange->body);
    if (progress == PAGE_DONE || (wrote && !has_body))
        finish(reply, has_body);
    else if (wrote)
        send_part(reply);
    else if (progress == PAGE_MORE)
        loop_timer_at(exchange->turn, 0);
}

struct reply *reply_create(struct event_base *loop, const struct site *site,
                           struct evhttp_request *request, void (*on_end)(void *context),
                           void *context)
{
    struct reply *reply = alloc_zero(1, sizeof *reply);
    struct exchange *exchange = &reply->exchange;
    const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(request);
    const char *query = evhttp_uri_get_query(uri);
    *reply = (struct reply){
        .exchange = {site, request, evhttp_uri_get_path(uri),
                     .turn = evtimer_new(loop, on_turn, reply), .status = HTTP_OK,
                     .type = TEXT_TYPE, .body = evbuffer_new()},
        .progress_at = clock_now(),
        .chunk = evbuffer_new(),
        .on_end = on_end,
        .context = context,
    };
    if (evhttp_parse_query_str(query ? query : "", &exchange->query) != 0 || !exchange->path)
        exchange_refuse(exchange, HTTP_BADREQUEST, "The URL is malformed.");
    return reply;
}

void reply_start(struct reply *reply, const struct page *page)
{
    reply->page = page;
    reply->exchange.state = page && page->state_size ? alloc_zero(1, page->state_size) : NULL;
    loop_timer_at(reply->exchange.turn, 0);
}

void reply_free(struct reply *reply)
{
    if (!reply)
        return;
    struct exchange *exchange = &reply->exchange;
    if (reply->page && reply->page->release)
        reply->page->release(exchange->state);
    if (reply->compresses)
        deflateEnd(&reply->zlib);
    if (reply->chunk)
        evbuffer_free(reply->chunk);
    free(exchange->state);
    evhttp_clear_headers(&exchange->query);
    evbuffer_free(exchange->body);
    event_free(exchange->turn);
    free(reply);
}
