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
    struct request_auth auth;
    struct event_sender events;
    struct control_socket control;
    struct connection_pool local, remote;
    struct udp_server *udp;
    struct listener **listeners;
    size_t listener_count;
};

static_assert(offsetof(struct server, auth.counters) == 0,
              "system.hemp reads the instance as its counters");

static void add_listener(struct server *server, struct listener *listener)
{
    listener_on_shortage(listener, connection_pool_free_descriptor);
    server->listeners =
        alloc_append(server->listeners, server->listener_count, sizeof *server->listeners);
    server->listeners[server->listener_count++] = listener;
}

static bool open_control(struct server *server, const struct module_host *host, const char *path,
                         struct error *error)
{
    int fd = control_socket_open(&server->control, path ? path : DEFAULT_CONTROL_SOCKET, host->uid,
                                 host->gid, error);
    if (fd >= 0) {
        add_listener(server,
                     listener_adopt(host->loop, fd, connection_pool_accept, &server->local));
        host->note_listener(host, "control", server->control.address.sun_path);
        return true;
    }
    /* Failing to open the default socket is only a warning, so that an ordinary user can still run
     * an agent on TCP and UDP. */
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
            listener_open(host->loop, address, connection_pool_accept, &server->remote, error);
        if (listener)
            add_listener(server, listener);
        if (!listener || !udp_server_listen(server->udp, address, error))
            return error_prefix(error, "hemp listen");
        module_listens(host, "hemp", address);
    }
    return true;
}

static void reload(void *instance, void *part)
{
    struct server *server = instance;
    const struct hemp_config *config = part;
    server->auth.credentials = &config->credentials;
    event_sender_configure(&server->events, &config->monitors, &config->credentials);
    connection_pool_recheck(&server->local);
    connection_pool_recheck(&server->remote);
    if (config->listen.count > 0 && config->credentials.count == 0)
        log_warning("\"hemp listen\" will refuse every request; add \"hemp key\" or "
                    "\"hemp password\"");
}

static void close_server(void *instance)
{
    struct server *server = instance;
    connection_pool_release(&server->local);
    connection_pool_release(&server->remote);
    control_socket_remove(&server->control);
    for (size_t i = 0; i < server->listener_count; i++)
        listener_close(server->listeners[i]);
    udp_server_destroy(server->udp);
    event_sender_close(&server->events);
    replay_destroy(server->auth.replay);
    free(server->listeners);
    free(server);
}

static void *open_server(const struct module_host *host, void *part, struct error *error)
{
    const struct hemp_config *config = part;
    struct server *server = alloc_zero(1, sizeof *server);
    server->auth = request_auth_of(host->tree, &config->credentials);
    server->udp = udp_server_create(host->loop, &server->auth);
    connection_pool_init(&server->local, host->loop, &server->auth);
    connection_pool_init(&server->remote, host->loop, &server->auth);
    event_sender_init(&server->events, host->loop, host->tree, &server->auth.counters);
    if (!open_ports(server, host, &config->listen, error) ||
        !open_control(server, host, config->control, error)) {
        close_server(server);
        return NULL;
    }
    reload(server, part);
    tree_subscribe(host->tree, event_sender_send, &server->events);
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
    struct request_auth *auth = &((struct server *)instance)->auth;
    int64_t now = clock_wall();
    auth->replay = replay_create(auth->tree, now / MILLISECOND, is_first_start(auth->tree), error);
    /* Requests stamped with the start time are refused as replays, so sleep past this
     * millisecond. */
    struct timespec rest = clock_timespec(MILLISECOND - now % MILLISECOND);
    while (nanosleep(&rest, &rest) != 0 && errno == EINTR)
        continue;
    return auth->replay != NULL;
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
