/* The IEN 172 port: its TCP and UDP sockets, and who may use them. */
#ifndef TRAF_IEN172_SERVER_H
#define TRAF_IEN172_SERVER_H

#include <event2/event.h>

#include "traf/job/session.h"

/* What a reload may change. */
struct ien172_policy {
    struct prefix_list allowed;
    uint16_t echo_port, sink_port;
};

struct ien172_server;

struct ien172_server *ien172_server_create(struct event_base *loop, struct traf *traf);

bool ien172_server_listen(struct ien172_server *server, const struct address *address,
                          struct error *error);

/* The policy must last until the next one. Users that it rules out lose their sessions. */
void ien172_server_apply(struct ien172_server *server, const struct ien172_policy *policy);

/* Tells every user and ends every session. */
void ien172_server_stop(struct ien172_server *server);

void ien172_server_destroy(struct ien172_server *server);

#endif
