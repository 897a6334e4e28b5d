#include "agent/http/module.h"

#include <stdlib.h>

#include "agent/archive/module.h"
#include "agent/http/server.h"
#include "base/log.h"
#include "traf/job/module.h"

struct http {
    struct http_config *config;
    struct http_server *server; /* NULL where nothing listens */
};

static void *open_http(const struct module_host *host, void *argument, struct error *error)
{
    struct http_config *config = argument;
    struct site site = {host->tree->root, module_instance(host, &traf_module),
                        module_instance(host, &archive_module)};
    struct http_server *server = NULL;
    if (config->wants_tls && !config->tls) {
        error_write(error, "http tls: %s", config->tls_failure.text);
        return NULL;
    }
    if (config->listen.count && !(server = http_server_open(host, &site, config, error)))
        return NULL;
    site.traf->counts_delays = server;
    struct http *http = alloc_zero(1, sizeof *http);
    *http = (struct http){config, server};
    return http;
}

static bool may_reload(void *instance, const void *argument, struct error *error)
{
    const struct http_config *config = argument;
    return !config->wants_tls || config->tls || ((struct http *)instance)->config->tls ||
           error_set(error, "http tls: %s", config->tls_failure.text);
}

static void reload_http(void *instance, void *argument)
{
    struct http *http = instance;
    struct http_config *config = argument;
    if (config->wants_tls && !config->tls) {
        log_warning("http tls: %s; the certificate in use stays until a restart",
                    config->tls_failure.text);
        config->tls = http->config->tls;
        SSL_CTX_up_ref(config->tls);
    }
    http->config = config;
    if (http->server)
        http_server_configure(http->server, config);
}

static void stop_http(void *instance)
{
    struct http *http = instance;
    http_server_close(http->server);
    http->server = NULL;
}

const struct module http_module = {
    .name = "http",
    .directives = http_directives,
    .config_size = sizeof(struct http_config),
    .config_release = http_config_release,
    .open = open_http,
    .may_reload = may_reload,
    .reload = reload_http,
    .stop = stop_http,
    .close = free,
};
