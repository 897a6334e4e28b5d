#include "hemp/server/event_sender.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/loop.h"
#include "base/net.h"
#include "base/text.h"
#include "hemp/codec/message.h"
#include "hemp/query/columns.h"

#define SEND_BUFFER (2 * MIB) /* one change can raise thousands of events at once */
#define DATA_DEPTH 2U         /* of the items in a message's Data */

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

/* Adds the leaves that name the agent and its run to `system`, which an event may have opened. */
static void put_origin(const struct event_sender *sender, const struct monitor_state *state,
                       const struct tree_event_type *type, struct ber_writer *out)
{
    static const uint32_t numbers[] = {SYSTEM_NAME, SYSTEM_PREVIOUS_EVENT_ID, SYSTEM_START_TIME,
                                       SYSTEM_SERIAL, SYSTEM_LOG_ID};
    const struct tree_node *path[TREE_DEPTH_MAX];
    bool in_system = type && tree_path(type->subject, path) && path[0] == sender->system;
    while (out->depth > DATA_DEPTH + in_system)
        ber_close(out);
    if (!in_system)
        ber_open(out, BER_CONTEXT | sender->system->number);
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        const struct tree_node *leaf = tree_child(sender->system, numbers[i]);
        /* It counts all events, so it would show a gap to a monitor that wants only some. */
        bool misleads = numbers[i] == SYSTEM_PREVIOUS_EVENT_ID && state->monitor.only;
        if (!misleads && !(type && tree_event_carries(type, leaf)))
            columns_put_leaf(out, leaf, NULL);
    }
}

/* A NULL event is a heartbeat. It repeats the id and time of the last event, so that a monitor that
 * does not know heartbeats takes it for a copy, and not for a restart. */
static void put_message(const struct event_sender *sender, const struct monitor_state *state,
                        const struct tree_event *event, struct ber_writer *out)
{
    const struct credential *key = credentials_key(sender->credentials, state->monitor.key_name);
    struct wire_event header = {event ? event->type->code : EVENT_HEARTBEAT,
                                .time_ms = state->last_time_ms};
    enum message_proof proof = key ? MESSAGE_BY_ENCRYPTION : MESSAGE_NO_PROOF;
    text_copy(header.text, sizeof header.text, event ? event->text : "no event since this one");
    message_begin(out, &(struct message_head){MESSAGE_EVENT, state->last_id, .proof = proof});
    wire_put_event(out, &header);
    /* The leaves of reboot include previousEventId; see put_origin. */
    if (event && state->monitor.only && event->type->code == EVENT_REBOOT)
        event = NULL;
    if (event)
        columns_put_subject(out, event);
    put_origin(sender, state, event ? event->type : NULL, out);
    message_end(out, key ? &key->key : NULL, clock_wall() / MILLISECOND);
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

static void send_message(struct event_sender *sender, struct monitor_state *state,
                         const struct tree_event *event)
{
    struct ber_writer message = {0};
    put_message(sender, state, event, &message);
    send_to(sender, &state->monitor.address, &message);
    ber_writer_release(&message);
    state->sent_at = clock_now();
}

static int64_t next_heartbeat(const struct monitor_state *state)
{
    return state->sent_at && state->monitor.heartbeat ? state->sent_at + state->monitor.heartbeat
                                                      : CLOCK_NEVER;
}

static void send_heartbeats(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct event_sender *sender = context;
    int64_t next = CLOCK_NEVER;
    for (struct monitor_state *state = sender->states; state < sender->states + sender->count;
         state++) {
        if (next_heartbeat(state) <= clock_now())
            send_message(sender, state, NULL);
        next = min_of(next, next_heartbeat(state));
    }
    loop_timer_at(sender->timer, next);
}

void event_sender_send(const struct tree_event *event, void *context)
{
    struct event_sender *sender = context;
    for (struct monitor_state *state = sender->states; state < sender->states + sender->count;
         state++) {
        if (state->monitor.only && !(state->monitor.only >> event->type->code & 1)) {
            state->withheld++;
            continue;
        }
        if (!state->sent_at)
            loop_fire(sender->timer);
        state->last_id = event->id - state->withheld;
        state->last_time_ms = event->time_ms;
        send_message(sender, state, event);
    }
}

void event_sender_init(struct event_sender *sender, struct event_base *loop,
                       const struct tree *tree, struct hemp_counters *counters)
{
    *sender = (struct event_sender){
        .system = tree_child_named(tree->root, "system"),
        .timer = evtimer_new(loop, send_heartbeats, sender),
        .counters = counters,
        .sockets = {-1, -1},
        .warnings = {.interval = 60 * SECOND, .burst = 3},
    };
}

void event_sender_configure(struct event_sender *sender, const struct monitor_list *list,
                            const struct credentials *credentials)
{
    struct monitor_state states[LIMIT_MONITORS] = {0};
    for (size_t i = 0; i < list->count; i++) {
        for (size_t old = 0; old < sender->count; old++)
            if (address_equal(&sender->states[old].monitor.address, &list->items[i].address))
                states[i] = sender->states[old];
        states[i].monitor = list->items[i];
        socket_for(sender, &list->items[i].address);
    }
    memcpy(sender->states, states, sizeof states);
    sender->count = list->count;
    sender->credentials = credentials;
    loop_fire(sender->timer);
}

void event_sender_close(struct event_sender *sender)
{
    event_free(sender->timer);
    for (size_t i = 0; i < COUNT_OF(sender->sockets); i++)
        if (sender->sockets[i] >= 0)
            close(sender->sockets[i]);
}
