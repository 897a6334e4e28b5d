/* The gateway of Thinwire III: it opens sockets and looks up names for the other end of a line. */
#include <arpa/inet.h>
#include <arpa/nameser.h>
#include <resolv.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <unistd.h>

#include "base/listener.h"
#include "base/resolver.h"
#include "base/text.h"
#include "base/textfile.h"
#include "thinwire/connections.h"
#include "thinwire/dial.h"
#include "thinwire/relay.h"
#include "thinwire/udp_port.h"

#define REQUESTS_MAX 32 /* in progress at once */

struct gateway {
    struct tw_service service;
    struct tw_host *host;
    struct tw_mux *mux;
    LIST_HEAD(, request) requests;
    size_t request_count;
};

struct request {
    LIST_ENTRY(request) link;
    struct gateway *gateway;
    uint8_t sequence;
    enum tw_kind kind;
    struct tw_endpoint endpoint;
    struct tw_dial *dial;
    struct lookup *lookup;
};

/* A passive open. */
struct passive {
    struct tw_owner owner;
    struct gateway *gateway;
    struct tw_channel *channel;
    struct tw_endpoint address;
    struct listener *listener; /* one of these two */
    struct tw_udp_port *udp;
    struct event *closing;
};

static void on_passive_lost(struct tw_owner *owner)
{
    struct passive *passive = CONTAINER_OF(owner, struct passive, owner);
    listener_close(passive->listener);
    if (passive->udp)
        tw_udp_port_close(passive->udp);
    event_free(passive->closing);
    free(passive);
}

static void on_passive_changed(struct tw_owner *owner)
{
    event_active(CONTAINER_OF(owner, struct passive, owner)->closing, 0, 0);
}

static void on_passive_closing(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct passive *passive = context;
    struct tw_channel *channel = passive->channel;
    if (passive->udp)
        tw_udp_port_release(passive->udp);
    on_passive_lost(&passive->owner);
    tw_channel_release(channel, TW_OK);
}

static void on_accept(int fd, const struct address *peer, void *context)
{
    struct passive *passive = context;
    struct tw_host *host = passive->gateway->host;
    if (!tw_gateway_admits(host, peer, "a connection")) {
        tw_abort_socket(fd);
        return;
    }
    struct tw_channel *channel = tw_channel_accept(passive->channel);
    if (!channel) {
        char text[ADDRESS_TEXT_SIZE];
        tw_complain(host, "refused a connection from %s: %s", address_format(peer, text),
                    tw_result_text(TW_FULL));
        tw_abort_socket(fd);
        return;
    }
    tw_connection_list(host, channel, peer, &passive->address);
    tw_relay_stream(host, channel, fd);
}

static void start_passive(struct gateway *gateway, struct tw_channel *channel, int fd)
{
    struct passive *passive = alloc_zero(1, sizeof *passive);
    passive->owner = (struct tw_owner){.changed = on_passive_changed, .lost = on_passive_lost};
    passive->gateway = gateway;
    passive->channel = channel;
    passive->closing = event_new(gateway->host->loop, -1, 0, on_passive_closing, passive);
    channel->owner = &passive->owner;
    struct address own = {0};
    getsockname(fd, &own.any, &(socklen_t){sizeof own});
    channel->port = passive->address.port = address_port(&own);
    address_format_host(&own, passive->address.host);
    tw_connection_list(gateway->host, channel, NULL, &passive->address);
    if (channel->kind == TW_LISTENER)
        passive->listener = listener_adopt(gateway->host->loop, fd, on_accept, passive);
    else
        passive->udp = tw_udp_port_adopt(gateway->host, fd, channel, &passive->address);
}

static void end_request(struct request *request)
{
    LIST_REMOVE(request, link);
    request->gateway->request_count--;
    free(request);
}

static void refuse(struct gateway *gateway, uint8_t sequence, enum tw_result result)
{
    tw_mux_reply(gateway->mux, sequence, &(uint8_t){result}, 1);
}

static void open_connection(const struct request *request, uint8_t number, int fd)
{
    struct gateway *gateway = request->gateway;
    struct tw_channel *channel =
        tw_mux_open(gateway->mux, number, request->kind, request->endpoint.port);
    uint8_t reply[4] = {TW_OK, number};
    size_t length = 2;
    if (!tw_kind_listens(request->kind))
        tw_connection_list(gateway->host, channel, NULL, &request->endpoint);
    if (request->kind == TW_STREAM) {
        tw_relay_stream(gateway->host, channel, fd);
    } else if (request->kind == TW_DATAGRAMS) {
        tw_relay_datagrams(gateway->host, channel, fd);
    } else {
        start_passive(gateway, channel, fd);
        store_be(reply + length, 2, channel->port);
        length += 2;
    }
    tw_mux_reply(gateway->mux, request->sequence, reply, length);
}

static void on_dialled(int fd, enum tw_result result, void *context)
{
    struct request *request = context;
    uint8_t number = tw_mux_spare(request->gateway->mux);
    if (fd < 0) {
        refuse(request->gateway, request->sequence, result);
    } else if (!number) {
        close(fd);
        refuse(request->gateway, request->sequence, TW_FULL);
    } else {
        open_connection(request, number, fd);
    }
    end_request(request);
}

static void on_looked_up(const struct lookup_result *result, void *context)
{
    struct request *request = context;
    uint8_t reply[UINT8_MAX];
    struct writer out = writer_of(reply, sizeof reply);
    writer_octet(&out, result->failure ? TW_NO_NAME : TW_OK);
    for (size_t i = 0; i < result->address_count; i++) {
        size_t length;
        const uint8_t *octets = address_octets(&result->addresses[i], &length);
        if (out.at + 1 + length > out.size)
            break;
        writer_octet(&out, length);
        writer_put(&out, octets, length);
    }
    tw_mux_reply(request->gateway->mux, request->sequence, reply, out.at);
    end_request(request);
}

/* The first in resolv.conf, or else the local one, as the C library has it. */
static void find_name_server(struct tw_endpoint *endpoint)
{
    struct error error;
    const struct text_line *line;
    *endpoint = (struct tw_endpoint){"127.0.0.1", NS_DEFAULTPORT};
    struct textfile *file = textfile_open(_PATH_RESCONF, &error);
    enum textfile_result result = file ? TEXTFILE_BAD_LINE : TEXTFILE_END;
    while (result == TEXTFILE_LINE || result == TEXTFILE_BAD_LINE) {
        result = textfile_next(file, &line, &error);
        if (result == TEXTFILE_LINE && line->count > 1 &&
            strcmp(line->words[0], "nameserver") == 0) {
            text_copy(endpoint->host, sizeof endpoint->host, line->words[1]);
            break;
        }
    }
    textfile_close(file);
}

/* False for a host that is empty or holds a NUL. */
static bool read_endpoint(const struct tw_message *message, struct tw_endpoint *endpoint)
{
    *endpoint = (struct tw_endpoint){.port = message->port};
    if (message->code == TW_OPEN_NAME_SERVER) {
        find_name_server(endpoint);
        return true;
    }
    if (message->code == TW_OPEN_IPV4)
        return inet_ntop(AF_INET, message->data, endpoint->host, sizeof endpoint->host) != NULL;
    memcpy(endpoint->host, message->data, message->length);
    return message->length > 0 && strlen(endpoint->host) == message->length;
}

static bool on_message(void *context, const struct tw_message *message)
{
    struct gateway *gateway = context;
    enum tw_kind kind = tw_kind_opened_by(message->code);
    if (kind == TW_FREE && message->code != TW_LOOK_UP)
        return false;
    struct tw_endpoint endpoint;
    if (!read_endpoint(message, &endpoint)) {
        refuse(gateway, message->sequence, TW_NO_NAME);
        return true;
    }
    if (gateway->request_count == REQUESTS_MAX || (kind && !tw_mux_spare(gateway->mux))) {
        refuse(gateway, message->sequence, TW_FULL);
        return true;
    }
    struct request *request = alloc_zero(1, sizeof *request);
    *request = (struct request){
        .gateway = gateway, .sequence = message->sequence, .kind = kind, .endpoint = endpoint};
    LIST_INSERT_HEAD(&gateway->requests, request, link);
    gateway->request_count++;
    if (kind == TW_FREE)
        request->lookup = resolver_find_host(gateway->host->resolver, endpoint.host, AF_UNSPEC,
                                             on_looked_up, request);
    else
        request->dial = tw_dial_start(gateway->host, kind, &endpoint, on_dialled, request);
    return true;
}

static void on_session(void *context, bool open UNUSED)
{
    struct gateway *gateway = context;
    for (struct request *request = LIST_FIRST(&gateway->requests), *next; request; request = next) {
        next = LIST_NEXT(request, link);
        tw_dial_cancel(request->dial);
        lookup_cancel(request->lookup);
        end_request(request);
    }
}

static void on_wake(void *context)
{
    event_active(((struct gateway *)context)->host->pump, 0, 0);
}

static void on_diagnostic(void *context, const char *text, size_t length)
{
    tw_diagnostic(((struct gateway *)context)->host, text, length);
}

static void close_gateway(struct tw_service *service)
{
    struct gateway *gateway = CONTAINER_OF(service, struct gateway, service);
    on_session(gateway, false);
    tw_mux_destroy(gateway->mux);
    free(gateway);
}

struct tw_service *tw_gateway_open(struct tw_host *host, struct error *error UNUSED)
{
    struct gateway *gateway = alloc_zero(1, sizeof *gateway);
    struct tw_mux_user user = {on_wake, on_session, on_message, on_diagnostic, gateway};
    gateway->host = host;
    gateway->mux = tw_mux_create(&user, &host->status);
    gateway->service = (struct tw_service){tw_mux_link_user(gateway->mux), close_gateway};
    return &gateway->service;
}
