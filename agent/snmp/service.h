/* The thread that runs net-snmp, once that is set up as a subagent or embedded. */
#ifndef AGENT_SNMP_SERVICE_H
#define AGENT_SNMP_SERVICE_H

#include "agent/snmp/bridge.h"
#include "agent/snmp/lines.h"
#include "agent/snmp/notice.h"

struct service;

/* NULL on failure. */
struct service *service_create(struct bridge *bridge, bool subagent, struct error *error);

/* Registers the catalog, which must now be complete, with net-snmp. */
bool service_start(struct service *service, struct error *error);

/* Queues one notice about `subject`, and returns what notice_add does. */
typedef size_t service_notice_fn(struct notice_queue *queue, const struct catalog *catalog,
                                 const void *subject);

/* Has a notice queued and sent, also before the start. False where it is dropped. */
bool service_notify(struct service *service, service_notice_fn *add, const void *subject);

/* Takes the lines away, and has them applied before the next request. */
void service_reload(struct service *service, struct lines *lines);

/* Ends the thread and frees the service; the bridge's mailbox must be closed first. False where
 * net-snmp is stuck on a peer. Its thread is then left to end with the process, and the bridge must
 * not be freed. */
bool service_destroy(struct service *service);

#endif
