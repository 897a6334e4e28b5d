/* The HTTP server: its listeners, and the limits on its connections. */
#ifndef AGENT_HTTP_SERVER_H
#define AGENT_HTTP_SERVER_H

#include "agent/http/guard.h"

struct http_server;

/* NULL if an address cannot be listened on. */
struct http_server *http_server_open(const struct module_host *host, const struct site *site,
                                     const struct http_config *config, struct error *error);

/* The configuration must last until the next call. */
void http_server_configure(struct http_server *server, const struct http_config *config);

/* Takes NULL. */
void http_server_close(struct http_server *server);

#endif
