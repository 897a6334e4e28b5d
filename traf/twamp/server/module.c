#include "traf/twamp/server/module.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/net.h"
#include "base/random.h"
#include "traf/reflect/tcp_mirror.h"
#include "traf/twamp/server/connection.h"
#include "traf/twamp/server/objects.h"
#include "traf/twamp/server/session.h"

static void reload_twamp(void *instance, void *config)
{
    struct twamp_server *server = instance;
    server->config = config;
    server->reflector.max_rate = server->config->max_rate;
    server->reflector.max_session_rate = server->config->max_session_rate;
    twamp_connections_withdraw(server, false);
}

static void close_twamp(void *instance)
{
    struct twamp_server *server = instance;
    for (size_t i = 0; i < server->listener_count; i++)
        listener_close(server->listeners[i]);
    free(server->listeners);
    event_free(server->sweep);
    free(server);
}

static bool add_listener(struct twamp_server *server, const struct address *address,
                         struct error *error)
{
    int fd = net_listen(address, SOCK_STREAM, error);
    if (fd < 0)
        return false;
    tcp_mirror_listen(fd);
    server->listeners =
        alloc_append(server->listeners, server->listener_count, sizeof *server->listeners);
    server->listeners[server->listener_count++] =
        listener_adopt(server->loop, fd, twamp_connection_accept, server);
    return true;
}

static void *open_twamp(const struct module_host *host, void *config, struct error *error)
{
    const struct address_list *addresses = &((struct twamp_config *)config)->listen;
    struct twamp_server *server = alloc_zero(1, sizeof *server);
    server->loop = host->loop;
    server->start_time = stamp_to_ntp(host->started_wall);
    server->sweep = evtimer_new(host->loop, twamp_connections_sweep, server);
    server->log_limit = (struct throttle){.interval = 10 * SECOND, .burst = 10};
    server->sessions = test_session_rows();
    server->ports.turn = (uint16_t)random_seed();
    TAILQ_INIT(&server->stopped);
    reload_twamp(server, config);
    for (size_t i = 0; i < addresses->count; i++) {
        if (!add_listener(server, &addresses->items[i], error)) {
            close_twamp(server);
            return NULL;
        }
        module_listens(host, "twamp", &addresses->items[i]);
    }
    return server;
}

static bool start_twamp(void *instance, struct error *error)
{
    struct twamp_server *server = instance;
    return !server->listener_count ||
           ((server->derivations = background_start(server->loop, "twamp keys", error)) &&
            reflector_start(&server->reflector, error));
}

static void stop_twamp(void *instance)
{
    struct twamp_server *server = instance;
    twamp_connections_withdraw(server, true);
    background_stop(&server->derivations);
    reflector_stop(&server->reflector);
}

const struct module twamp_module = {
    .name = "twamp",
    .directives = twamp_directives,
    .objects = (struct tree_node *const[]){&twamp_node, NULL},
    .config_size = sizeof(struct twamp_config),
    .config_defaults = twamp_config_defaults,
    .config_release = twamp_config_release,
    .open = open_twamp,
    .start = start_twamp,
    .reload = reload_twamp,
    .stop = stop_twamp,
    .close = close_twamp,
};
