#include "agent/snmp/subagent.h"

#include <errno.h>
#include <grp.h>
#include <libgen.h>
#include <sys/un.h>

#include "agent/snmp/agentx_sets.h"
#include "agent/snmp/capabilities.h"
#include "agent/snmp/library.h"
#include "agent/snmp/quirks.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"

#define RETRY_INTERVAL SECOND
#define ANSWER_SECONDS 30
#define DUPLICATE_REGISTRATION "263" /* RFC 2741, 6.2.16 */
#define PDU_GET_NEXT 6               /* 6.1 */

static struct {
    char path[sizeof((struct sockaddr_un *)0)->sun_path];
    netsnmp_session *session;
    netsnmp_callback library_dispatch;
    struct bridge *bridge;
    struct handler *handler;
    int64_t next_try;
    int reported; /* the cause of failure that was logged last */
} master;

/* net-snmp's own leaks an address each time that a master is killed. */
static int receive(netsnmp_transport *transport, void *data, int size, void **source UNUSED,
                   int *source_length UNUSED)
{
    return (int)recv(transport->sock, data, (size_t)size, MSG_DONTWAIT);
}

static netsnmp_transport *connection(void)
{
    return snmp_sess_transport(snmp_sess_pointer(master.session));
}

/* net-snmp keeps a search range as a binding: its name is the start, and its value the end. */
static bool search(const netsnmp_variable_list *range, netsnmp_variable_list *answer)
{
    return range->type == ASN_PRIV_EXCL_RANGE && handler_advance(master.handler, answer) &&
           snmp_oid_compare(answer->name, answer->name_length, range->val.objid,
                            range->val_len / sizeof(oid)) < 0;
}

/* Declines a request that includes its start, or reaches the end of its range. */
static bool answer_step_of_walk(netsnmp_session *session, netsnmp_pdu *request)
{
    netsnmp_pdu *response = snmp_clone_pdu(request);
    if (!response)
        return false;
    const netsnmp_variable_list *range = request->variables;
    for (netsnmp_variable_list *answer = response->variables; range && search(range, answer);) {
        range = range->next_variable;
        answer = answer->next_variable;
    }
    response->command = AGENTX_RESPONSE;
    response->version = session->version;
    if (range || !snmp_send(session, response))
        snmp_free_pdu(response);
    return !range;
}

/* net-snmp passes each request to itself through a pipe, and the response through another, which
 * is most of what a value costs a subagent. The steps of a walk are spared that. */
static int dispatch(int operation, netsnmp_session *session, int id, netsnmp_pdu *pdu, void *magic)
{
    if (operation == NETSNMP_CALLBACK_OP_RECEIVED_MESSAGE &&
        (pdu->command == PDU_GET_NEXT ? answer_step_of_walk(session, pdu)
                                      : agentx_sets_take(master.bridge, session, pdu)))
        return 1;
    return master.library_dispatch(operation, session, id, pdu, magic);
}

static void adopt(netsnmp_session *session)
{
    master.session = session;
    master.bridge->uptime_zero = library_uptime_zero();
    master.library_dispatch = session->callback;
    session->callback = dispatch;
    connection()->f_recv = receive;
}

static int on_stop(int major UNUSED, int minor UNUSED, void *session, void *context UNUSED)
{
    if (!master.session || session != master.session)
        return SNMPERR_SUCCESS;
    log_warning("snmp: the AgentX master at %s has gone", master.path);
    master.session = NULL;
    master.bridge->joined = false;
    agentx_sets_abandon();
    /* A master that is exiting still listens. It would reset a new connection before `receive` is
     * in place. */
    master.next_try = clock_now() + RETRY_INTERVAL;
    return SNMPERR_SUCCESS;
}

void subagent_open(struct bridge *bridge, const char *path)
{
    master.bridge = bridge;
    char target[sizeof "unix:" + sizeof master.path];
    snprintf(target, sizeof target, "unix:%s", text_copy(master.path, sizeof master.path, path));
    library_begin(true);
    quirks_postpone_master();
    library_finish();
    netsnmp_ds_set_string(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_X_SOCKET, target);
    netsnmp_ds_set_int(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_AGENTX_PING_INTERVAL, 0);
    /* A stream loses nothing, so a retry would only make a slow master send a trap twice. */
    netsnmp_ds_set_int(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_RETRIES, 0);
    netsnmp_ds_set_int(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_TIMEOUT, ANSWER_SECONDS);
    snmp_register_callback(SNMP_CALLBACK_APPLICATION, SNMPD_CALLBACK_INDEX_STOP, on_stop, NULL);
}

static void explain_permissions(void)
{
    char space[4096];
    struct group entry;
    struct group *group = NULL;
    getgrgid_r(getegid(), &entry, space, sizeof space, &group);
    char path[sizeof master.path];
    log_warning("snmp: no permission to use the AgentX socket %s; add \"agentXPerms 0660 0755 root "
                "%s\" to snmpd.conf, run \"chmod 755 %s\", and restart snmpd",
                master.path, group ? group->gr_name : "GROUP",
                dirname(text_copy(path, sizeof path, master.path)));
}

/* net-snmp does not pass on why it could not connect. */
static void explain_failure(void)
{
    int cause = faccessat(AT_FDCWD, master.path, W_OK, AT_EACCESS) == 0 ? ECONNREFUSED : errno;
    if (cause == master.reported)
        return;
    master.reported = cause;
    if (cause == EACCES)
        explain_permissions();
    else
        log_warning("snmp: no AgentX master at %s (%s); trying every second. Is snmpd running, "
                    "with \"master agentx\" in snmpd.conf?",
                    master.path, strerror(cause));
}

static void try_to_connect(void)
{
    struct error complaint;
    library_capture(&complaint);
    netsnmp_session *session = quirks_open_master();
    if (session) {
        adopt(session);
        register_mib_detach();
        register_mib_reattach();
    }
    if (master.session && !complaint.text[0])
        capabilities_announce(&master.bridge->catalog);
    library_capture(NULL);
    if (!session) {
        explain_failure();
        return;
    }
    master.reported = 0;
    master.bridge->joined = master.session && !complaint.text[0];
    if (strstr(complaint.text, DUPLICATE_REGISTRATION))
        log_warning("snmp: the AgentX master at %s has these objects already; stop the other "
                    "hempd, and restart this one",
                    master.path);
    else if (complaint.text[0])
        log_warning("snmp: the AgentX master at %s: %s", master.path, complaint.text);
    else if (master.session)
        log_info("snmp: joined the AgentX master at %s", master.path);
}

int64_t subagent_keep_connected(struct handler *handler)
{
    master.handler = handler;
    if (!master.session && clock_now() >= master.next_try) {
        try_to_connect();
        master.next_try = clock_now() + RETRY_INTERVAL;
    }
    return master.session ? CLOCK_NEVER : master.next_try;
}

int subagent_fd(void)
{
    return master.session ? connection()->sock : -1;
}
