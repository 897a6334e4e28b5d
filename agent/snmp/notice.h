/* Events on their way to becoming notifications. Each is copied on the control thread, since its
 * row may not last, and waits in a queue until net-snmp's thread can send it. */
#ifndef AGENT_SNMP_NOTICE_H
#define AGENT_SNMP_NOTICE_H

#include <pthread.h>

#include "agent/snmp/catalog.h"
#include "tree/event.h"

#define NOTICES_MAX 2048

/* The last arc of an event's notification. It is the event's code, but SMIv2 allows no 0 there. */
static inline uint32_t notice_number(enum tree_event_code code)
{
    return code == EVENT_REBOOT ? 100 : code;
}

/* The scalars that every notification carries, ahead of the event's own leaves and after them. Both
 * lists are ended by NULL. One that is among the event's own is not repeated. */
struct notice_leaves {
    const struct tree_node *const *ahead;
    const struct tree_node *after[4];
};

/* A notification of another MIB module: columns of one row, ended by NULL. */
struct notice_content {
    struct catalog_oid oid;
    const void *row;
    const struct tree_node *leaves[16];
};

struct notice;

/* Initialize the lock, and leave the rest zero. */
struct notice_queue {
    pthread_mutex_t lock;
    struct notice *first, *last;
    size_t count;
};

/* Queues an event. Returns how many now wait, or 0 where the queue was full and the event is
 * dropped. */
size_t notice_add(struct notice_queue *queue, const struct catalog *catalog,
                  const struct tree_event *event, const struct notice_leaves *common);

/* The same for a struct notice_content. */
size_t notice_add_content(struct notice_queue *queue, const struct catalog *catalog,
                          const void *content);

bool notice_waiting(struct notice_queue *queue);

/* On net-snmp's thread: sends the oldest, if there is one. */
void notice_send_next(struct notice_queue *queue, const struct catalog *catalog);

void notice_discard_all(struct notice_queue *queue);

#endif
