#include "agent/snmp/osi_relay.h"

#include <stdlib.h>
#include <unistd.h>

#include "agent/snmp/osi_door.h"
#include "base/bytes.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/net.h"
#include "base/random.h"
#include "base/throttle.h"

#define MANAGERS_MAX 32
#define SELECTOR_LENGTH 8

/* Each manager's socket gets a selector of its own, by which its responses find it again. */
struct manager {
    struct osi_relay *relay;
    struct cltp_socket *socket; /* NULL while unused */
    struct net_path path;
};

struct osi_relay {
    struct osi_stack *stack;
    struct nsap agent;
    int fd;
    struct event *readable;
    struct manager managers[MANAGERS_MAX];
    size_t managers_made;
    struct throttle complaints;
};

static void on_response(const struct cltp_path *path, const uint8_t *message, size_t length,
                        void *context)
{
    const struct manager *manager = context;
    if (nsap_equal(&path->peer, &manager->relay->agent))
        net_reply(manager->relay->fd, message, length, &manager->path);
}

/* A new manager takes the place of the oldest. */
static struct manager *find_manager(struct osi_relay *relay, const struct address *peer)
{
    for (struct manager *each = relay->managers; each < relay->managers + MANAGERS_MAX; each++)
        if (each->socket && address_equal(&each->path.peer, peer))
            return each;
    struct manager *manager = &relay->managers[relay->managers_made++ % MANAGERS_MAX];
    struct cltp_selector selector = {.length = SELECTOR_LENGTH};
    store_be(selector.octets, SELECTOR_LENGTH, random_seed());
    cltp_close(manager->socket);
    manager->relay = relay;
    manager->socket = cltp_open(relay->stack, &selector, on_response, manager);
    return manager;
}

static void on_request(evutil_socket_t fd, short what UNUSED, void *context)
{
    struct osi_relay *relay = context;
    uint8_t message[CLTP_MESSAGE_MAX];
    struct net_path from;
    ssize_t length = net_receive(fd, message, sizeof message, &from);
    if (length <= 0)
        return;
    struct manager *manager = find_manager(relay, &from.peer);
    manager->path = from;
    struct cltp_path to = {.peer = relay->agent, .peer_selector = OSI_DOOR_SELECTOR};
    struct error error;
    char agent[NSAP_TEXT_SIZE];
    if (!cltp_send(manager->socket, &to, message, (size_t)length, &error) &&
        throttle_allow(&relay->complaints, clock_now()))
        log_warning("snmp: cannot relay to %s: %s", nsap_format(&relay->agent, agent), error.text);
}

struct osi_relay *osi_relay_open(struct event_base *loop, struct osi_stack *stack,
                                 const struct osi_relay_config *config, struct error *error)
{
    int fd = net_listen(&config->listen, SOCK_DGRAM, error);
    if (fd < 0)
        return NULL;
    struct osi_relay *relay = alloc_zero(1, sizeof *relay);
    relay->stack = stack;
    relay->agent = config->agent;
    relay->fd = fd;
    relay->complaints = (struct throttle){.interval = 60 * SECOND, .burst = 3};
    relay->readable = event_new(loop, fd, EV_READ | EV_PERSIST, on_request, relay);
    event_add(relay->readable, NULL);
    return relay;
}

void osi_relay_close(struct osi_relay *relay)
{
    for (size_t i = 0; i < MANAGERS_MAX; i++)
        cltp_close(relay->managers[i].socket);
    event_free(relay->readable);
    close(relay->fd);
    free(relay);
}
