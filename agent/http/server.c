#include "agent/http/server.h"

#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <event2/listener.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "agent/http/reply.h"
#include "base/loop.h"
#include "base/net.h"
#include "base/open_files.h"

#define CONNECTIONS_MAX 128
#define CONNECTIONS_OF_ONE_ADDRESS 64
#define HEADERS_SIZE_MAX 16384
#define WRITE_SIZE_MAX (1 << 20)
#define HELD_MAX ((size_t)128 << 20) /* octets, by all replies */
#define FIRST_REQUEST_TIME (10 * SECOND)
#define IDLE_TIME (75 * SECOND) /* also to take the end of a reply */
#define STALL_TIME (30 * SECOND)
#define REPLY_TIME (600 * SECOND)
#define WATCH_INTERVAL (100 * MILLISECOND) /* while replies are under way; else ten times that */

struct connection {
    TAILQ_ENTRY(connection) link;
    struct http_server *server;
    struct bufferevent *socket;
    struct evhttp_connection *http; /* NULL until it is admitted */
    struct address peer;
    int64_t active_at; /* when it was opened, or its last reply was made */
    int64_t deadline;
    struct reply *reply; /* or NULL */
};

TAILQ_HEAD(connections, connection);

struct http_server {
    struct event_base *loop;
    struct site site;
    struct guard guard;
    struct evhttp *http;
    struct connections arrivals, connections;
    struct event *admission, *watch;
    size_t connections_max;
};

static const struct page *const pages[] = {&metrics_page, &overview_page, &job_page,
                                           &history_page, &agent_page,    &events_page,
                                           &routes_page,  &neighbors_page};

static void on_close(struct evhttp_connection *http UNUSED, void *context)
{
    struct connection *connection = context;
    struct evhttp_request *request = connection->reply ? connection->reply->exchange.request : NULL;
    reply_free(connection->reply);
    /* evhttp leaves a request to us if its client goes in mid-reply. */
    if (request && !evhttp_request_get_connection(request))
        evhttp_request_free(request);
    TAILQ_REMOVE(&connection->server->connections, connection, link);
    free(connection);
}

static void drop(struct connection *connection)
{
    /* A reset, so that the kernel holds nothing for a client that does not read. */
    setsockopt(bufferevent_getfd(connection->socket), SOL_SOCKET, SO_LINGER,
               &(struct linger){.l_onoff = connection->reply != NULL}, sizeof(struct linger));
    evhttp_connection_free(connection->http);
}

static int64_t last_active(const struct connection *connection)
{
    return connection->reply ? connection->reply->progress_at : connection->active_at;
}

/* A newcomer takes the place of the connection that has been still for longest. */
static void make_room(struct http_server *server, const struct address *peer)
{
    struct connection *stalest = NULL;
    struct connection *stalest_of_peer = NULL;
    size_t count = 0;
    size_t count_of_peer = 0;
    struct connection *each;
    TAILQ_FOREACH (each, &server->connections, link) {
        if (count++ == 0 || last_active(each) < last_active(stalest))
            stalest = each;
        if (address_same_host(&each->peer, peer) &&
            (count_of_peer++ == 0 || last_active(each) < last_active(stalest_of_peer)))
            stalest_of_peer = each;
    }
    if (count_of_peer >= CONNECTIONS_OF_ONE_ADDRESS)
        drop(stalest_of_peer);
    else if (stalest && count >= server->connections_max)
        drop(stalest);
}

static void limit_memory(struct http_server *server)
{
    for (;;) {
        struct connection *stalest = NULL;
        size_t held = 0;
        struct connection *each;
        TAILQ_FOREACH (each, &server->connections, link) {
            if (!each->reply || !each->reply->exchange.held)
                continue;
            held += each->reply->exchange.held;
            if (!stalest || last_active(each) < last_active(stalest))
                stalest = each;
        }
        if (!stalest || held <= HELD_MAX || held == stalest->reply->exchange.held)
            return;
        drop(stalest);
    }
}

static void on_watch(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct http_server *server = context;
    int64_t now = clock_now();
    bool busy = false;
    limit_memory(server);
    for (struct connection *each = TAILQ_FIRST(&server->connections), *next; each; each = next) {
        next = TAILQ_NEXT(each, link);
        busy |= each->reply != NULL;
        if (now >= each->deadline || (each->reply && now >= last_active(each) + STALL_TIME))
            drop(each);
    }
    if (!TAILQ_EMPTY(&server->connections))
        loop_timer_at(server->watch, now + (busy ? 1 : 10) * WATCH_INTERVAL);
}

/* libevent 2.1 tells of a new connection only by asking for its bufferevent. By the end of that
 * turn it has made the connection that bufferevent's context, and has read nothing yet. */
static void admit(struct connection *connection)
{
    struct http_server *server = connection->server;
    struct sockaddr_storage peer;
    int fd = bufferevent_getfd(connection->socket);
    void *http;
    bufferevent_getcb(connection->socket, NULL, NULL, NULL, &http);
    bufferevent_decref(connection->socket);
    if (!http || getpeername(fd, (struct sockaddr *)&peer, &(socklen_t){sizeof peer}) != 0 ||
        !address_from_sockaddr((struct sockaddr *)&peer, &connection->peer) ||
        !guard_allows(&server->guard, &connection->peer)) {
        if (http)
            evhttp_connection_free(http);
        free(connection);
        return;
    }
    make_room(server, &connection->peer);
    net_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    connection->http = http;
    connection->active_at = clock_now();
    connection->deadline = connection->active_at + FIRST_REQUEST_TIME;
    evhttp_connection_set_closecb(http, on_close, connection);
    TAILQ_INSERT_TAIL(&server->connections, connection, link);
    loop_timer_at(server->watch, 0);
}

static void on_admission(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct http_server *server = context;
    for (struct connection *connection; (connection = TAILQ_FIRST(&server->arrivals));) {
        TAILQ_REMOVE(&server->arrivals, connection, link);
        admit(connection);
    }
}

static struct bufferevent *create_socket(struct event_base *loop, void *context)
{
    struct http_server *server = context;
    SSL_CTX *tls = server->guard.config->tls;
    struct bufferevent *socket =
        tls ? bufferevent_openssl_socket_new(loop, -1, SSL_new(tls), BUFFEREVENT_SSL_ACCEPTING,
                                             BEV_OPT_CLOSE_ON_FREE)
            : bufferevent_socket_new(loop, -1, BEV_OPT_CLOSE_ON_FREE);
    if (!socket) /* evhttp would go on with no TLS */
        abort();
    /* evhttp reads on while it replies, and would keep all that comes. */
    bufferevent_setwatermark(socket, EV_READ, 0, 2 * HEADERS_SIZE_MAX);
    bufferevent_set_max_single_write(socket, WRITE_SIZE_MAX);
    bufferevent_incref(socket);
    struct connection *connection = alloc_zero(1, sizeof *connection);
    connection->server = server;
    connection->socket = socket;
    TAILQ_INSERT_TAIL(&server->arrivals, connection, link);
    loop_fire(server->admission);
    return socket;
}

static void end_reply(void *context)
{
    struct connection *connection = context;
    reply_free(connection->reply);
    connection->reply = NULL;
    connection->active_at = clock_now();
    connection->deadline = connection->active_at + IDLE_TIME;
}

/* NULL once the request is refused. */
static const struct page *page_for(struct connection *connection, struct exchange *exchange)
{
    if (exchange->status != HTTP_OK ||
        !guard_admits(&connection->server->guard, &connection->peer, exchange))
        return NULL;
    if (!(evhttp_request_get_command(exchange->request) & (EVHTTP_REQ_GET | EVHTTP_REQ_HEAD))) {
        evhttp_add_header(evhttp_request_get_output_headers(exchange->request), "Allow",
                          "GET, HEAD");
        exchange_refuse(exchange, HTTP_BADMETHOD, "Nothing can be changed over HTTP; use hempctl.");
        return NULL;
    }
    for (size_t i = 0; i < COUNT_OF(pages); i++)
        if (strcmp(pages[i]->path, exchange->path) == 0)
            return pages[i];
    return &file_page;
}

static void on_request(struct evhttp_request *request, void *context)
{
    struct http_server *server = context;
    struct connection *connection = TAILQ_FIRST(&server->connections);
    while (connection && connection->http != evhttp_request_get_connection(request))
        connection = TAILQ_NEXT(connection, link);
    if (!connection) {
        evhttp_send_error(request, HTTP_SERVUNAVAIL, NULL);
        return;
    }
    connection->reply = reply_create(server->loop, &server->site, request, end_reply, connection);
    connection->deadline = clock_now() + REPLY_TIME;
    reply_start(connection->reply, page_for(connection, &connection->reply->exchange));
    loop_timer_at(server->watch, 0);
}

static void resume_accepting(evutil_socket_t fd UNUSED, short what UNUSED, void *listener)
{
    evconnlistener_enable(listener);
}

/* With no descriptor left, the listener would spin. */
static void pause_accepting(struct evconnlistener *listener, void *context UNUSED)
{
    struct timeval pause = clock_timeval(WATCH_INTERVAL);
    evconnlistener_disable(listener);
    event_base_once(evconnlistener_get_base(listener), -1, EV_TIMEOUT, resume_accepting, listener,
                    &pause);
}

static bool listen_on(struct http_server *server, const struct address *address,
                      struct error *error)
{
    int fd = net_listen(address, SOCK_STREAM, error);
    if (fd < 0)
        return error_prefix(error, "http listen");
    struct evconnlistener *listener = evconnlistener_new(
        server->loop, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd);
    if (!listener || !evhttp_bind_listener(server->http, listener))
        abort();
    evconnlistener_set_error_cb(listener, pause_accepting);
    return true;
}

struct http_server *http_server_open(const struct module_host *host, const struct site *site,
                                     const struct http_config *config, struct error *error)
{
    struct http_server *server = alloc_zero(1, sizeof *server);
    *server = (struct http_server){
        .loop = host->loop,
        .site = *site,
        .http = evhttp_new(host->loop),
        .admission = evtimer_new(host->loop, on_admission, server),
        .watch = evtimer_new(host->loop, on_watch, server),
        .connections_max = open_files_share(8, CONNECTIONS_MAX),
    };
    TAILQ_INIT(&server->arrivals);
    TAILQ_INIT(&server->connections);
    http_server_configure(server, config);
    evhttp_set_bevcb(server->http, create_socket, server);
    evhttp_set_gencb(server->http, on_request, server);
    evhttp_set_allowed_methods(server->http, UINT16_MAX);
    evhttp_set_max_headers_size(server->http, HEADERS_SIZE_MAX);
    evhttp_set_max_body_size(server->http, HEADERS_SIZE_MAX);
    for (size_t i = 0; i < config->listen.count; i++) {
        if (!listen_on(server, &config->listen.items[i], error)) {
            http_server_close(server);
            return NULL;
        }
        module_listens(host, config->tls ? "https" : "http", &config->listen.items[i]);
    }
    return server;
}

void http_server_configure(struct http_server *server, const struct http_config *config)
{
    const struct http_config *old = server->guard.config;
    /* What is open was admitted with the old password, and keeps the TLS that it began with. */
    bool revoked = old && (old->wants_tls != config->wants_tls ||
                           memcmp(old->password, config->password, sizeof old->password) != 0);
    guard_configure(&server->guard, config);
    for (struct connection *each = TAILQ_FIRST(&server->connections), *next; each; each = next) {
        next = TAILQ_NEXT(each, link);
        if (revoked || !guard_allows(&server->guard, &each->peer))
            drop(each);
    }
}

void http_server_close(struct http_server *server)
{
    if (!server)
        return;
    on_admission(-1, 0, server);
    evhttp_free(server->http);
    event_free(server->admission);
    event_free(server->watch);
    guard_release(&server->guard);
    free(server);
}
