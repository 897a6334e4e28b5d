#include "agent/snmp/sinks.h"

#include <poll.h>

#include "agent/snmp/informs.h"
#include "base/log.h"

struct sink {
    struct sink *next;
    netsnmp_session *session; /* NULL once a receiver over TCP has closed it */
    char *name;
    struct informs *informs; /* NULL for one that takes traps */
};

static struct sink *sinks;
static struct bridge *counters;

static int on_session(int operation, netsnmp_session *session UNUSED, int request_id UNUSED,
                      netsnmp_pdu *pdu UNUSED, void *context)
{
    struct sink *sink = context;
    if (operation == NETSNMP_CALLBACK_OP_DISCONNECT) {
        log_warning("snmp: %s has closed its connection; reload to connect again", sink->name);
        sink->session = NULL;
    }
    return 1;
}

static netsnmp_transport *transport_of(netsnmp_session *session)
{
    return snmp_sess_transport(snmp_sess_pointer(session));
}

static int on_new_sink(int major UNUSED, int minor UNUSED, void *argument, void *context UNUSED)
{
    struct agent_add_trap_args *added = argument;
    struct sink *sink = alloc_zero(1, sizeof *sink);
    char *name = netsnmp_transport_peer_string(transport_of(added->ss), NULL, 0);
    char *arrow = name ? strstr(name, "->") : NULL;
    if (arrow)
        *arrow = '\0';
    *sink = (struct sink){sinks, added->ss, .name = name ? name : alloc_text("a receiver")};
    sink->session->callback = on_session;
    sink->session->callback_magic = sink;
    if (added->confirm)
        sink->informs = informs_create(sink->session, sink->name, &counters->informs_failed);
    sinks = sink;
    added->rc = SNMPERR_SUCCESS;
    return SNMPERR_SUCCESS;
}

/* A write to a receiver over TCP would block if it has stopped reading. */
static bool has_room(const struct sink *sink)
{
    struct pollfd fd = {.fd = sink->session ? transport_of(sink->session)->sock : -1, POLLOUT};
    return poll(&fd, 1, 0) == 1 && (fd.revents & POLLOUT);
}

static int on_notification(int major UNUSED, int minor UNUSED, void *model, void *context UNUSED)
{
    netsnmp_pdu *pdu = model;
    for (struct sink *sink = sinks; sink; sink = sink->next) {
        pdu->command = sink->informs ? SNMP_MSG_INFORM : SNMP_MSG_TRAP2;
        if (!has_room(sink)) {
            ++*(sink->informs ? &counters->informs_failed : &counters->traps_dropped);
        } else if (sink->informs) {
            pdu->version = sink->session->version;
            informs_send(sink->informs, snmp_clone_pdu(pdu));
        } else {
            send_trap_to_sess(sink->session, pdu);
        }
    }
    return SNMPERR_SUCCESS;
}

void sinks_take_over(struct bridge *bridge)
{
    counters = bridge;
    snmp_register_callback(SNMP_CALLBACK_APPLICATION, SNMPD_CALLBACK_REGISTER_NOTIFICATIONS,
                           on_new_sink, NULL);
    snmp_register_callback(SNMP_CALLBACK_APPLICATION, SNMPD_CALLBACK_SEND_TRAP2, on_notification,
                           NULL);
}

void sinks_attend(void)
{
    for (struct sink *sink = sinks; sink; sink = sink->next)
        if (sink->informs && sink->session)
            informs_attend(sink->informs);
}

void sinks_close(void)
{
    while (sinks) {
        struct sink *sink = sinks;
        sinks = sink->next;
        if (sink->session)
            snmp_close(sink->session);
        informs_free(sink->informs);
        free(sink->name);
        free(sink);
    }
}
