#include "agent/snmp/handler.h"

#include "agent/snmp/assign.h"
#include "agent/snmp/lookahead.h"
#include "agent/snmp/scan.h"
#include "agent/snmp/varbind.h"

#define GETS_PER_TRIP 64

struct handler {
    struct bridge *bridge;
    struct lookahead *lookahead;
    bool committed; /* the set in progress has been applied */
};

struct gets {
    const struct catalog *catalog;
    size_t count;
    struct {
        netsnmp_request_info *request;
        struct binding binding;
        bool found;
    } items[GETS_PER_TRIP];
};

static void run_gets(void *argument)
{
    struct gets *gets = argument;
    for (size_t i = 0; i < gets->count; i++)
        gets->items[i].found = scan_get(gets->catalog, &gets->items[i].binding);
}

static int answer_get(struct handler *handler, netsnmp_request_info *request)
{
    struct gets gets;
    gets.catalog = &handler->bridge->catalog;
    while (request) {
        for (gets.count = 0; request && gets.count < GETS_PER_TRIP; request = request->next) {
            if (varbind_locate(gets.catalog, request->requestvb,
                               &gets.items[gets.count].binding.place))
                gets.items[gets.count++].request = request;
            else
                netsnmp_request_set_error(request, SNMP_NOSUCHOBJECT);
        }
        if (!mailbox_call(handler->bridge->control, run_gets, &gets))
            return SNMP_ERR_GENERR;
        for (size_t i = 0; i < gets.count; i++) {
            if (gets.items[i].found)
                varbind_write(gets.items[i].request->requestvb, gets.catalog,
                              &gets.items[i].binding);
            else
                netsnmp_request_set_error(gets.items[i].request, SNMP_NOSUCHINSTANCE);
        }
    }
    return SNMP_ERR_NOERROR;
}

/* Leaves the binding alone at the end of the tree, and fails once the agent stops. */
static bool find_next(struct handler *handler, netsnmp_variable_list *variable, bool *found)
{
    const struct catalog *catalog = &handler->bridge->catalog;
    struct place after;
    const struct binding *next;
    varbind_locate(catalog, variable, &after);
    if (!lookahead_next(handler->lookahead, &after, &next))
        return false;
    if (next)
        varbind_write(variable, catalog, next);
    *found = next;
    return true;
}

bool handler_advance(struct handler *handler, netsnmp_variable_list *variable)
{
    bool found;
    return find_next(handler, variable, &found) && found;
}

/* net-snmp itself passes over an answer from beyond the subtree that it asked about. */
static int answer_next(struct handler *handler, netsnmp_request_info *request)
{
    for (bool found; request; request = request->next)
        if (!find_next(handler, request->requestvb, &found))
            return SNMP_ERR_GENERR;
    return SNMP_ERR_NOERROR;
}

static int read_binding(const struct catalog *catalog, const netsnmp_variable_list *variable,
                        struct binding *binding)
{
    if (!varbind_locate(catalog, variable, &binding->place))
        return SNMP_ERR_NOTWRITABLE;
    const struct tree_node *leaf = catalog->objects[binding->place.object].leaf;
    return assign_is_writable(leaf) ? varbind_read(variable, leaf, &binding->value)
                                    : SNMP_ERR_NOTWRITABLE;
}

/* Checks or applies the whole PDU. Returns whether that succeeded. */
static bool run_set(struct handler *handler, netsnmp_agent_session *session, bool commit)
{
    struct bridge *bridge = handler->bridge;
    struct assignment set = {bridge, .count = (size_t)session->vbcount, .commit = commit};
    if (set.count > ASSIGN_BINDINGS_MAX) {
        netsnmp_request_set_error(&session->requests[ASSIGN_BINDINGS_MAX],
                                  SNMP_ERR_RESOURCEUNAVAILABLE);
        return false;
    }
    set.bindings = alloc_zero(set.count, sizeof *set.bindings);
    const netsnmp_variable_list *variable = session->pdu->variables;
    for (size_t i = 0; i < set.count && !set.status; i++, variable = variable->next_variable) {
        set.status = read_binding(&bridge->catalog, variable, &set.bindings[i]);
        set.culprit = i;
    }
    if (!set.status && !mailbox_call(bridge->control, assign_run, &set))
        set.status = SNMP_ERR_GENERR;
    if (set.status)
        netsnmp_request_set_error(&session->requests[set.culprit], set.status);
    free(set.bindings);
    return !set.status;
}

/* A transaction cannot stay open between the phases of a set, so it is run twice: dry, then for
 * good. It commits in the last phase that can still report a failure, such as a full disk. */
static int answer_set(struct handler *handler, netsnmp_agent_request_info *info,
                      netsnmp_request_info *requests)
{
    /* Each phase comes once for each subtree that the PDU names, and the first does it all. */
    if (requests->index != 1)
        return SNMP_ERR_NOERROR;
    if (info->mode == MODE_SET_RESERVE1) {
        handler->committed = false;
        run_set(handler, info->asp, false);
    } else if (info->mode == MODE_SET_ACTION) {
        handler->committed = run_set(handler, info->asp, true);
    } else if (info->mode == MODE_SET_UNDO && handler->committed) {
        netsnmp_request_set_error(requests, SNMP_ERR_UNDOFAILED);
    }
    return SNMP_ERR_NOERROR;
}

static int on_requests(netsnmp_mib_handler *self, netsnmp_handler_registration *subtree UNUSED,
                       netsnmp_agent_request_info *info, netsnmp_request_info *requests)
{
    if (info->mode == MODE_GET)
        return answer_get(self->myvoid, requests);
    if (info->mode == MODE_GETNEXT)
        return answer_next(self->myvoid, requests);
    return answer_set(self->myvoid, info, requests);
}

static void register_subtree(struct handler *handler, const char *name,
                             const struct catalog_oid *root)
{
    oid arcs[CATALOG_OID_MAX];
    netsnmp_handler_registration *subtree = netsnmp_create_handler_registration(
        name, on_requests, arcs, varbind_widen(arcs, root->arcs, root->length), HANDLER_CAN_RWRITE);
    subtree->handler->myvoid = handler;
    netsnmp_register_handler(subtree);
}

struct handler *handler_create(struct bridge *bridge)
{
    struct handler *handler = alloc_zero(1, sizeof *handler);
    handler->bridge = bridge;
    handler->lookahead = lookahead_create(bridge);
    register_subtree(handler, "clns", &catalog_clns);
    register_subtree(handler, "hempd", &catalog_hempd);
    return handler;
}

void handler_destroy(struct handler *handler)
{
    if (handler)
        lookahead_destroy(handler->lookahead);
    free(handler);
}
