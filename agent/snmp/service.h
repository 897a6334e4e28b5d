/* The thread that runs net-snmp, once that is set up as a subagent or embedded. */
#ifndef AGENT_SNMP_SERVICE_H
#define AGENT_SNMP_SERVICE_H

#include "agent/snmp/bridge.h"
#include "agent/snmp/lines.h"
#include "agent/snmp/notice.h"

struct service;

/* Registers the tree with net-snmp. NULL on failure. */
struct service *service_create(struct bridge *bridge, bool subagent, struct error *error);

bool service_start(struct service *service, struct error *error);

/* As notice_add, also before the start. False where the event is dropped. */
bool service_notify(struct service *service, const struct tree_event *event,
                    const struct notice_leaves *common);

/* Takes the lines away, and has them applied before the next request. */
void service_reload(struct service *service, struct lines *lines);

/* Ends the thread and frees the service; the bridge's mailbox must be closed first. False where
 * net-snmp is stuck on a peer. Its thread is then left to end with the process, and the bridge must
 * not be freed. */
bool service_destroy(struct service *service);

#endif
