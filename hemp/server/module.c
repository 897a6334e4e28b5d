#include "hemp/server/module.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>

#include "base/log.h"
#include "hemp/server/connection_pool.h"
#include "hemp/server/control_socket.h"
#include "hemp/server/directives.h"
#include "hemp/server/udp_server.h"

struct server {
    struct gate gate;
    struct monitors monitors;
    struct control control;
    struct pool local, remote;
    struct udp *udp;
    struct listener **listeners;
    size_t listener_count;
};

static_assert(offsetof(struct server, gate.counters) == 0, "the instance is their context");

static void add_listener(struct server *server, struct listener *listener)
{
    listener_on_shortage(listener, pool_make_way);
    server->listeners =
        alloc_append(server->listeners, server->listener_count, sizeof *server->listeners);
    server->listeners[server->listener_count++] = listener;
}

static bool open_control(struct server *server, const struct module_host *host, const char *path,
                         struct error *error)
{
    int fd = control_open(&server->control, path ? path : DEFAULT_CONTROL_SOCKET, host->uid,
                          host->gid, error);
    if (fd >= 0) {
        add_listener(server, listener_adopt(host->loop, fd, pool_accept, &server->local));
        return true;
    }
    /* A user who may not write to the default folder can still run an agent for the network. */
    if (path || errno == EADDRINUSE)
        return false;
    log_warning("%s", error->text);
    return true;
}

static bool open_ports(struct server *server, const struct module_host *host,
                       const struct address_list *addresses, struct error *error)
{
    for (size_t i = 0; i < addresses->count; i++) {
        const struct address *address = &addresses->items[i];
        struct listener *listener =
            listener_open(host->loop, address, pool_accept, &server->remote, error);
        if (listener)
            add_listener(server, listener);
        if (!listener || !udp_listen(server->udp, address, error))
            return error_prefix(error, "hemp listen");
    }
    return true;
}

static void reload(void *instance, void *part)
{
    struct server *server = instance;
    const struct hemp_config *config = part;
    server->gate.credentials = &config->credentials;
    monitors_configure(&server->monitors, &config->monitors, &config->credentials);
    pool_recheck(&server->local);
    pool_recheck(&server->remote);
    if (config->listen.count > 0 && config->credentials.count == 0)
        log_warning("\"hemp listen\" will refuse every request; add \"hemp key\" or "
                    "\"hemp password\"");
}

static void close_server(void *instance)
{
    struct server *server = instance;
    pool_release(&server->local);
    pool_release(&server->remote);
    control_remove(&server->control);
    for (size_t i = 0; i < server->listener_count; i++)
        listener_close(server->listeners[i]);
    udp_destroy(server->udp);
    monitors_close(&server->monitors);
    replay_destroy(server->gate.replay);
    free(server->listeners);
    free(server);
}

static void *open_server(const struct module_host *host, void *part, struct error *error)
{
    const struct hemp_config *config = part;
    struct server *server = alloc_zero(1, sizeof *server);
    server->gate = gate_of(host->tree, &config->credentials);
    server->udp = udp_create(host->loop, &server->gate);
    pool_init(&server->local, host->loop, &server->gate);
    pool_init(&server->remote, host->loop, &server->gate);
    monitors_init(&server->monitors, &server->gate.counters);
    if (!open_ports(server, host, &config->listen, error) ||
        !open_control(server, host, config->control, error)) {
        close_server(server);
        return NULL;
    }
    reload(server, part);
    tree_subscribe(host->tree, monitors_send, &server->monitors);
    return server;
}

/* Whether the state directory shows that no agent ran before this one. */
static bool is_first_start(const struct tree *tree)
{
    const struct tree_node *system = tree_child_named(tree->root, "system");
    struct tree_value value;
    return tree->store && !tree_read(tree_child_named(system, "previousEventId"), NULL, &value);
}

static bool start(void *instance, struct error *error)
{
    struct gate *gate = &((struct server *)instance)->gate;
    int64_t now = clock_wall();
    gate->replay = replay_create(gate->tree, now / MILLISECOND, is_first_start(gate->tree), error);
    /* Requests of this millisecond count as replays, so it must pass before the agent is ready. */
    struct timespec rest = clock_timespec(MILLISECOND - now % MILLISECOND);
    while (nanosleep(&rest, &rest) != 0 && errno == EINTR)
        continue;
    return gate->replay != NULL;
}

const struct module hemp_module = {
    .name = "hemp",
    .directives = hemp_directives,
    .system_objects = (struct tree_node *const[]){&hemp_dictionary, NULL},
    .events = (const struct tree_event_type *const[]){&hemp_authentication_event, NULL},
    .config_size = sizeof(struct hemp_config),
    .config_release = hemp_config_release,
    .config_check = hemp_config_check,
    .open = open_server,
    .start = start,
    .reload = reload,
    .close = close_server,
};
