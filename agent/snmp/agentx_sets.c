#include "agent/snmp/agentx_sets.h"

#include "agent/snmp/set.h"
#include "base/clock.h"

/* snmpd gives up after 6 s unless told otherwise, and then drops all of our objects. */
#define COMMIT_PATIENCE (4 * SECOND)

enum {
    TEST_SET = 8,
    COMMIT_SET,
    UNDO_SET,
    CLEANUP_SET,
};

struct transaction {
    netsnmp_session *session;
    long id;
    struct set *set;      /* NULL if it was refused, and once its commit is over */
    netsnmp_pdu *request; /* the CommitSet, until it is answered */
    struct set_outcome outcome;
    bool committed;
};

/* A master runs one set at a time. */
static struct transaction *current;

static void respond(netsnmp_session *session, netsnmp_pdu *request, struct set_outcome outcome)
{
    netsnmp_pdu *response = snmp_clone_pdu(request);
    if (!response)
        return;
    snmp_free_varbind(response->variables);
    response->variables = NULL;
    response->command = AGENTX_RESPONSE;
    response->version = session->version;
    response->errstat = outcome.status;
    response->errindex = outcome.index;
    if (!snmp_send(session, response))
        snmp_free_pdu(response);
}

static void on_done(struct set_outcome outcome, void *context)
{
    struct transaction *transaction = context;
    transaction->set = NULL;
    transaction->outcome = outcome;
    transaction->committed = !outcome.status;
    if (transaction == current)
        respond(transaction->session, transaction->request, outcome);
    snmp_free_pdu(transaction->request);
    transaction->request = NULL;
    if (transaction != current)
        free(transaction);
}

void agentx_sets_abandon(void)
{
    if (current && current->request) {
        set_give_up(current->set);
    } else if (current) {
        set_free(current->set);
        free(current);
    }
    current = NULL;
}

static void test(struct bridge *bridge, netsnmp_session *session, netsnmp_pdu *request)
{
    agentx_sets_abandon();
    current = alloc_zero(1, sizeof *current);
    current->session = session;
    current->id = request->transid;
    current->set = set_test(bridge, request->variables, &current->outcome);
}

bool agentx_sets_take(struct bridge *bridge, netsnmp_session *session, netsnmp_pdu *request)
{
    if (request->command < TEST_SET || request->command > CLEANUP_SET)
        return false;
    if (request->command == TEST_SET && !(current && current->id == request->transid))
        test(bridge, session, request);
    if (!current || current->id != request->transid) {
        if (request->command != CLEANUP_SET)
            respond(session, request, (struct set_outcome){SNMP_ERR_GENERR, 1});
    } else if (request->command == CLEANUP_SET) {
        agentx_sets_abandon();
    } else if (current->request) {
        /* The master has sent its CommitSet again. One answer will serve. */
    } else if (request->command == UNDO_SET) {
        respond(
            session, request,
            (struct set_outcome){current->committed ? SNMP_ERR_UNDOFAILED : 0, current->committed});
    } else if (request->command == COMMIT_SET && current->set &&
               (current->request = snmp_clone_pdu(request))) {
        set_commit(current->set, clock_now() + COMMIT_PATIENCE, on_done, current);
    } else {
        respond(session, request, current->outcome);
    }
    return true;
}
