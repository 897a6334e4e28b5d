#include "thinwire/dial.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/net.h"
#include "base/resolver.h"
#include "thinwire/relay.h"

#define CONNECT_TIMEOUT (15 * SECOND) /* for each address */

struct tw_dial {
    struct tw_host *host;
    enum tw_kind kind;
    struct tw_endpoint endpoint;
    tw_dial_fn *done;
    void *context;
    struct lookup *lookup;
    struct address addresses[RESOLVER_ADDRESSES_MAX];
    size_t count, tried;
    struct event *connecting;
    int cause; /* of the last failure; 0 while no address was allowed */
};

static bool gateway_allows(struct tw_host *host, const struct address *address)
{
    struct prefix_list list = {host->settings.allow, host->settings.allow_count};
    return prefix_list_allows(&list, address);
}

bool tw_gateway_admits(struct tw_host *host, const struct address *visitor, const char *what)
{
    if (gateway_allows(host, visitor))
        return true;
    char text[ADDRESS_TEXT_SIZE];
    tw_complain(host, "refused %s from %s: %s", what, address_format(visitor, text),
                tw_result_text(TW_NOT_ALLOWED));
    return false;
}

static bool is_wildcard(const struct address *address)
{
    size_t length;
    const uint8_t *octets = address_octets(address, &length);
    return memcmp(octets, &in6addr_any, length) == 0;
}

/* Linux takes a connection to the wildcard address as one to loopback, which may be forbidden. */
static bool may_use(const struct tw_dial *dial, const struct address *address)
{
    return dial->host->settings.link.role != TW_GATEWAY ||
           (gateway_allows(dial->host, address) &&
            (tw_kind_listens(dial->kind) || !is_wildcard(address)));
}

void tw_dial_cancel(struct tw_dial *dial)
{
    if (!dial)
        return;
    lookup_cancel(dial->lookup);
    if (dial->connecting) {
        int fd = event_get_fd(dial->connecting);
        event_free(dial->connecting);
        close(fd);
    }
    free(dial);
}

static void finish(struct tw_dial *dial, int fd, enum tw_result result)
{
    struct tw_dial last = *dial;
    free(dial);
    last.done(fd, result, last.context);
}

static void fail(struct tw_dial *dial, enum tw_result result, const char *cause)
{
    char text[TW_ENDPOINT_TEXT_SIZE];
    tw_complain(dial->host, "cannot %s %s: %s", tw_kind_listens(dial->kind) ? "listen on" : "reach",
                tw_endpoint_format(&dial->endpoint, text), cause);
    finish(dial, -1, result);
}

static void try_next(struct tw_dial *dial);

static void on_connected(evutil_socket_t fd, short what, void *context)
{
    struct tw_dial *dial = context;
    event_free(dial->connecting);
    dial->connecting = NULL;
    dial->cause = ETIMEDOUT;
    if (what & EV_WRITE)
        getsockopt(fd, SOL_SOCKET, SO_ERROR, &dial->cause, &(socklen_t){sizeof dial->cause});
    if (dial->cause == 0) {
        finish(dial, fd, TW_OK);
        return;
    }
    close(fd);
    try_next(dial);
}

/* A socket that listens, is connected or is connecting; or -1, with the cause noted. */
static int open_socket(struct tw_dial *dial, const struct address *address)
{
    int type = dial->kind == TW_STREAM || dial->kind == TW_LISTENER ? SOCK_STREAM : SOCK_DGRAM;
    if (tw_kind_listens(dial->kind)) {
        int fd = net_listen(address, type, &(struct error){0});
        dial->cause = errno;
        if (fd >= 0 && type == SOCK_STREAM)
            tw_fit_socket(dial->host, fd, address);
        return fd;
    }
    int fd = socket(address->any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && type == SOCK_STREAM)
        tw_fit_socket(dial->host, fd, address);
    if (fd >= 0 &&
        (connect(fd, &address->any, address_length(address)) == 0 || errno == EINPROGRESS))
        return fd;
    dial->cause = errno;
    if (fd >= 0)
        close(fd);
    return -1;
}

static void try_next(struct tw_dial *dial)
{
    int fd = -1;
    while (fd < 0 && dial->tried < dial->count) {
        struct address *address = &dial->addresses[dial->tried++];
        address_set_port(address, dial->endpoint.port);
        if (may_use(dial, address))
            fd = open_socket(dial, address);
    }
    if (fd < 0 && dial->cause) {
        fail(dial, tw_result_of_errno(dial->cause), strerror(dial->cause));
    } else if (fd < 0) {
        char address[ADDRESS_TEXT_SIZE];
        struct error error;
        error_write(&error, "not allowed; add --allow %s to permit it",
                    address_format_host(&dial->addresses[0], address));
        fail(dial, TW_NOT_ALLOWED, error.text);
    } else if (dial->kind == TW_STREAM) {
        struct timeval timeout = clock_timeval(CONNECT_TIMEOUT);
        dial->connecting = event_new(dial->host->loop, fd, EV_WRITE, on_connected, dial);
        event_add(dial->connecting, &timeout);
    } else {
        finish(dial, fd, TW_OK);
    }
}

static void on_resolved(const struct lookup_result *result, void *context)
{
    struct tw_dial *dial = context;
    dial->lookup = NULL;
    if (result->failure) {
        fail(dial, TW_NO_NAME, result->failure);
        return;
    }
    /* IPv4 goes first: a datagram socket cannot tell which address has the server, and most
     * servers that listen on one family alone have that one. */
    for (int pass = 0; pass < 2; pass++)
        for (size_t i = 0; i < result->address_count; i++)
            if ((result->addresses[i].any.sa_family == AF_INET) == (pass == 0))
                dial->addresses[dial->count++] = result->addresses[i];
    try_next(dial);
}

struct tw_dial *tw_dial_start(struct tw_host *host, enum tw_kind kind,
                              const struct tw_endpoint *endpoint, tw_dial_fn *done, void *context)
{
    struct tw_dial *dial = alloc_zero(1, sizeof *dial);
    *dial = (struct tw_dial){
        .host = host, .kind = kind, .endpoint = *endpoint, .done = done, .context = context};
    dial->lookup = resolver_find_host(host->resolver, endpoint->host, AF_UNSPEC, on_resolved, dial);
    return dial;
}
