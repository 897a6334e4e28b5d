#include "hemp/server/event_sender.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/net.h"
#include "base/text.h"
#include "hemp/codec/message.h"
#include "hemp/query/columns.h"

#define SEND_BUFFER (2 * MIB) /* one change can raise thousands of events at once */

void event_sender_init(struct event_sender *sender, struct hemp_counters *counters)
{
    *sender = (struct event_sender){
        .counters = counters,
        .sockets = {-1, -1},
        .warnings = {.interval = 60 * SECOND, .burst = 3},
    };
}

/* Opens the socket if it is not yet open. */
static int socket_for(struct event_sender *sender, const struct address *address)
{
    bool v6 = address->any.sa_family == AF_INET6;
    int *fd = &sender->sockets[v6];
    if (*fd >= 0)
        return *fd;
    *fd = socket(address->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (*fd >= 0) {
        net_option(*fd, v6 ? IPPROTO_IPV6 : IPPROTO_IP, v6 ? IPV6_MULTICAST_HOPS : IP_MULTICAST_TTL,
                   EVENT_SENDER_HOPS);
        net_option(*fd, SOL_SOCKET, SO_SNDBUF, SEND_BUFFER);
    }
    return *fd;
}

void event_sender_configure(struct event_sender *sender, const struct monitor_list *list,
                            const struct credentials *credentials)
{
    sender->list = list;
    sender->credentials = credentials;
    for (size_t i = 0; i < list->count; i++)
        socket_for(sender, &list->items[i].address);
}

void event_sender_close(struct event_sender *sender)
{
    for (size_t i = 0; i < COUNT_OF(sender->sockets); i++)
        if (sender->sockets[i] >= 0)
            close(sender->sockets[i]);
}

static void put_objects(struct ber_writer *out, const struct tree_event *event)
{
    const struct tree_node *holder = event->type->subject;
    if (holder->type == TREE_TABLE && !event->row)
        return;
    if (holder->type == TREE_TABLE)
        holder = tree_entry(holder);
    const struct tree_node *path[TREE_DEPTH_MAX];
    size_t depth = tree_path(holder, path);
    for (size_t i = 0; i < depth; i++)
        ber_open(out, BER_CONTEXT | path[i]->number);
    for (const uint32_t *number = event->type->leaves; *number; number++)
        columns_put_leaf(out, tree_child(holder, *number), event->row);
}

static void put_event(struct ber_writer *out, const struct tree_event *event,
                      const struct credential *key)
{
    struct wire_event header = {.code = event->type->code, .time_ms = event->time_ms};
    enum message_proof proof = key ? MESSAGE_BY_ENCRYPTION : MESSAGE_NO_PROOF;
    text_copy(header.text, sizeof header.text, event->text);
    message_begin(out,
                  &(struct message_head){.type = MESSAGE_EVENT, .id = event->id, .proof = proof});
    wire_put_event(out, &header);
    put_objects(out, event);
    message_end(out, key ? &key->key : NULL, event->time_ms);
}

static void send_to(struct event_sender *sender, const struct address *to,
                    const struct ber_writer *message)
{
    char text[ADDRESS_TEXT_SIZE];
    int fd = socket_for(sender, to);
    if (fd >= 0 &&
        sendto(fd, message->data, message->length, 0, &to->any, address_length(to)) >= 0) {
        sender->counters->events_sent++;
        return;
    }
    int cause = errno;
    sender->counters->events_unsent++;
    if (throttle_allow(&sender->warnings, clock_now()))
        log_warning("cannot send an event to %s: %s%s", address_format(to, text), strerror(cause),
                    cause == ENETUNREACH ? "; add a route to it" : "");
}

void event_sender_send(const struct tree_event *event, void *context)
{
    struct event_sender *sender = context;
    struct ber_writer message = {0};
    for (size_t i = 0; i < sender->list->count; i++) {
        const struct monitor *monitor = &sender->list->items[i];
        put_event(&message, event, credentials_key(sender->credentials, monitor->key_name));
        send_to(sender, &monitor->address, &message);
    }
    ber_writer_release(&message);
}
