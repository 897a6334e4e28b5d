#include "agent/snmp/notice.h"

#include "agent/snmp/varbind.h"

struct notice {
    struct notice *next;
    struct catalog_oid oid;
    size_t count;
    struct binding bindings[];
};

static size_t waiting(struct notice_queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    size_t count = queue->count;
    pthread_mutex_unlock(&queue->lock);
    return count;
}

/* A leaf with no value is left out. */
static struct notice *with_leaf(struct notice *notice, const struct catalog *catalog,
                                const struct tree_node *leaf, const void *row)
{
    struct binding binding;
    if (!tree_read(leaf, row, &binding.value))
        return notice;
    catalog_place_of(catalog, leaf, row, &binding.place);
    notice = alloc_resize(notice, 1, sizeof *notice + (notice->count + 1) * sizeof binding);
    notice->bindings[notice->count++] = binding;
    return notice;
}

static struct notice *copy_event(const struct catalog *catalog, const struct tree_event *event,
                                 const struct notice_leaves *common)
{
    struct notice *notice = alloc_zero(1, sizeof *notice);
    notice->oid = catalog_hempd;
    notice->oid.arcs[notice->oid.length++] = CATALOG_NOTIFICATIONS;
    notice->oid.arcs[notice->oid.length++] = notice_number(event->type->code);
    for (const struct tree_node *const *leaf = common->ahead; *leaf; leaf++)
        notice = with_leaf(notice, catalog, *leaf, NULL);
    const struct tree_node *parent = event->type->subject;
    if (parent->type == TREE_TABLE)
        parent = event->row ? tree_entry(parent) : NULL;
    for (const uint32_t *number = event->type->leaves; parent && *number; number++)
        notice = with_leaf(notice, catalog, tree_child(parent, *number), event->row);
    for (const struct tree_node *const *leaf = common->after; *leaf; leaf++)
        if (!tree_event_carries(event->type, *leaf))
            notice = with_leaf(notice, catalog, *leaf, NULL);
    return notice;
}

static size_t append(struct notice_queue *queue, struct notice *notice)
{
    pthread_mutex_lock(&queue->lock);
    *(queue->first ? &queue->last->next : &queue->first) = notice;
    queue->last = notice;
    size_t count = ++queue->count;
    pthread_mutex_unlock(&queue->lock);
    return count;
}

size_t notice_add(struct notice_queue *queue, const struct catalog *catalog,
                  const struct tree_event *event, const struct notice_leaves *common)
{
    return waiting(queue) == NOTICES_MAX ? 0 : append(queue, copy_event(catalog, event, common));
}

size_t notice_add_content(struct notice_queue *queue, const struct catalog *catalog,
                          const void *content)
{
    const struct notice_content *own = content;
    if (waiting(queue) == NOTICES_MAX)
        return 0;
    struct notice *notice = alloc_zero(1, sizeof *notice);
    notice->oid = own->oid;
    for (const struct tree_node *const *leaf = own->leaves; *leaf; leaf++)
        notice = with_leaf(notice, catalog, *leaf, own->row);
    return append(queue, notice);
}

bool notice_waiting(struct notice_queue *queue)
{
    return waiting(queue) > 0;
}

static struct notice *take(struct notice_queue *queue)
{
    pthread_mutex_lock(&queue->lock);
    struct notice *notice = queue->first;
    if (notice) {
        queue->first = notice->next;
        queue->count--;
    }
    pthread_mutex_unlock(&queue->lock);
    return notice;
}

void notice_send_next(struct notice_queue *queue, const struct catalog *catalog)
{
    static const oid snmp_trap_oid[] = {1, 3, 6, 1, 6, 3, 1, 1, 4, 1, 0};
    struct notice *notice = take(queue);
    if (!notice)
        return;
    oid name[CATALOG_OID_MAX];
    size_t length = varbind_widen(name, notice->oid.arcs, notice->oid.length);
    netsnmp_variable_list *variables = NULL;
    snmp_varlist_add_variable(&variables, snmp_trap_oid, COUNT_OF(snmp_trap_oid), ASN_OBJECT_ID,
                              name, length * sizeof *name);
    for (size_t i = 0; i < notice->count; i++)
        varbind_write(snmp_varlist_add_variable(&variables, NULL, 0, ASN_NULL, NULL, 0), catalog,
                      &notice->bindings[i]);
    send_v2trap(variables);
    snmp_free_varbind(variables);
    free(notice);
}

void notice_discard_all(struct notice_queue *queue)
{
    for (struct notice *notice; (notice = take(queue));)
        free(notice);
}
