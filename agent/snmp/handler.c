#include "agent/snmp/handler.h"

#include "agent/snmp/lookahead.h"
#include "agent/snmp/scan.h"
#include "agent/snmp/set.h"
#include "agent/snmp/transport.h"
#include "agent/snmp/varbind.h"
#include "base/clock.h"

#define GETS_PER_TRIP 64

struct handler {
    struct bridge *bridge;
    struct lookahead *lookahead;
    struct set *set; /* that has passed its test, until it is committed */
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

static void respond(struct set_outcome outcome, void *deferral)
{
    transport_respond(deferral, outcome.status, outcome.index);
}

/* Only the embedded agent's sets come here; agentx_sets.c takes a subagent's. To net-snmp each
 * seems to succeed at once, since it would serve no one else until then. */
static int answer_set(struct handler *handler, netsnmp_agent_request_info *info,
                      netsnmp_request_info *requests)
{
    struct set_outcome outcome = {0};
    /* Each phase comes once for each subtree that the PDU names, and the first does it all. */
    if (requests->index != 1)
        return SNMP_ERR_NOERROR;
    if (info->mode == MODE_SET_RESERVE1) {
        handler->set = set_test(handler->bridge, info->asp->pdu->variables, &outcome);
    } else if (info->mode != MODE_SET_RESERVE2) {
        struct deferral *deferral = info->mode == MODE_SET_ACTION ? transport_defer() : NULL;
        if (deferral)
            set_commit(handler->set, CLOCK_NEVER, respond, deferral);
        else
            set_free(handler->set);
        handler->set = NULL;
        if (!deferral && info->mode == MODE_SET_ACTION)
            outcome = (struct set_outcome){SNMP_ERR_RESOURCEUNAVAILABLE, 1};
    }
    if (outcome.status)
        netsnmp_request_set_error(&info->asp->requests[outcome.index - 1], outcome.status);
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

static void register_subtree(struct handler *handler, const struct catalog_oid *root)
{
    oid arcs[CATALOG_OID_MAX];
    netsnmp_handler_registration *subtree = netsnmp_create_handler_registration(
        PACKAGE_NAME, on_requests, arcs, varbind_widen(arcs, root->arcs, root->length),
        HANDLER_CAN_RWRITE);
    subtree->handler->myvoid = handler;
    netsnmp_register_handler(subtree);
}

struct handler *handler_create(struct bridge *bridge)
{
    struct handler *handler = alloc_zero(1, sizeof *handler);
    handler->bridge = bridge;
    handler->lookahead = lookahead_create(bridge);
    for (size_t i = 0; i < bridge->catalog.mib_count; i++)
        register_subtree(handler, bridge->catalog.mibs[i]->root);
    return handler;
}

void handler_destroy(struct handler *handler)
{
    if (handler)
        lookahead_destroy(handler->lookahead);
    free(handler);
}
