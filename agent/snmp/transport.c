#include "agent/snmp/transport.h"

#include <errno.h>
#include <sys/queue.h>
#include <sys/uio.h>

#include "agent/snmp/quirks.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/net.h"
#include "base/throttle.h"
#include "osi/cltp.h"

#define UDP_MESSAGE_MAX 65507

/* The sender of the request in hand. */
struct sender {
    bool over_osi;
    struct net_path path;
    struct cltp_path origin;
    bool muted; /* its response has been deferred */
};

/* A set whose response is still to be sent. */
struct deferral {
    LIST_ENTRY(deferral) link;
    netsnmp_session *session;
    struct sender sender;
    netsnmp_pdu *request;
};

static LIST_HEAD(, deferral) deferrals;
static size_t deferral_count;
static struct deferral in_hand; /* its request is NULL unless a set is being handled */

static int receive_udp(netsnmp_transport *transport, void *message, int size, void **source,
                       int *source_length)
{
    struct sender *sender = transport->data;
    ssize_t length = net_receive(transport->sock, message, (size_t)size, &sender->path);
    if (length > 0)
        *source = quirks_describe_source(&sender->path.peer, source_length);
    return (int)length;
}

static int send_udp(netsnmp_transport *transport, const void *message, int length,
                    void **source UNUSED, int *source_length UNUSED)
{
    const struct sender *sender = transport->data;
    return sender->muted ? length
                         : (int)net_reply(transport->sock, message, (size_t)length, &sender->path);
}

static int receive_osi(netsnmp_transport *transport, void *message, int size, void **source,
                       int *source_length)
{
    /* 0.0.0.0, which only a community that is open to every source takes in. */
    static const struct address nowhere = {.v4.sin_family = AF_INET};
    struct sender *sender = transport->data;
    struct iovec parts[] = {{&sender->origin, sizeof sender->origin}, {message, (size_t)size}};
    ssize_t length = readv(transport->sock, parts, 2) - (ssize_t)sizeof sender->origin;
    if (length <= 0)
        return -1;
    *source = quirks_describe_source(&nowhere, source_length);
    return (int)length;
}

static int send_osi(netsnmp_transport *transport, const void *message, int length,
                    void **source UNUSED, int *source_length UNUSED)
{
    struct sender *sender = transport->data;
    struct iovec parts[] = {{&sender->origin, sizeof sender->origin},
                            {(void *)message, (size_t)length}};
    return !sender->muted && writev(transport->sock, parts, 2) < 0 ? -1 : length;
}

static int close_socket(netsnmp_transport *transport)
{
    int fd = transport->sock;
    transport->sock = -1;
    return close(fd);
}

static struct sender *sender_of(netsnmp_session *session)
{
    return snmp_sess_transport(snmp_sess_pointer(session))->data;
}

static void log_refusal(netsnmp_session *session, const char *cause)
{
    static struct throttle throttle = {.interval = 10 * SECOND, .burst = 10};
    const struct sender *sender = sender_of(session);
    char text[ADDRESS_TEXT_SIZE];
    if (throttle_allow(&throttle, clock_now()))
        log_warning("snmp: refused a request from %s: %s",
                    sender->over_osi ? nsap_format(&sender->origin.peer, text)
                                     : address_format_host(&sender->path.peer, text),
                    cause);
}

/* Says why a manager is turned away, which SNMP itself does badly or not at all. */
static int after_parsing(netsnmp_session *session, netsnmp_pdu *pdu, int result)
{
    if (result == SNMPERR_SUCCESS && check_access(pdu) != 0)
        log_refusal(session, pdu->version == SNMP_VERSION_3
                                 ? "its user has no access at that security level"
                                 : "wrong community, or not from that source");
    else if (result == SNMPERR_USM_UNKNOWNSECURITYNAME)
        log_refusal(session, "unknown user");
    return result == SNMPERR_SUCCESS;
}

static bool is_retry(netsnmp_session *session, const netsnmp_pdu *request)
{
    const struct sender *sender = sender_of(session);
    const struct deferral *each;
    LIST_FOREACH (each, &deferrals, link)
        if (each->session == session && each->request->reqid == request->reqid &&
            (sender->over_osi ? nsap_equal(&each->sender.origin.peer, &sender->origin.peer)
                              : address_equal(&each->sender.path.peer, &sender->path.peer)))
            return true;
    return false;
}

static int on_packet(int operation, netsnmp_session *session, int id, netsnmp_pdu *pdu, void *magic)
{
    if (operation != NETSNMP_CALLBACK_OP_RECEIVED_MESSAGE || pdu->command != SNMP_MSG_SET)
        return handle_snmp_packet(operation, session, id, pdu, magic);
    if (is_retry(session, pdu))
        return 1;
    in_hand = (struct deferral){.session = session, .sender = *sender_of(session), .request = pdu};
    int result = handle_snmp_packet(operation, session, id, pdu, magic);
    sender_of(session)->muted = false;
    in_hand.request = NULL;
    return result;
}

struct deferral *transport_defer(void)
{
    bool may = in_hand.request && deferral_count < TRANSPORT_DEFERRALS_MAX;
    netsnmp_pdu *request = may ? snmp_clone_pdu(in_hand.request) : NULL;
    if (!request)
        return NULL;
    struct deferral *deferral = alloc_zero(1, sizeof *deferral);
    *deferral = in_hand;
    deferral->request = request;
    LIST_INSERT_HEAD(&deferrals, deferral, link);
    deferral_count++;
    sender_of(in_hand.session)->muted = true;
    return deferral;
}

/* SNMPv1 has fewer errors (RFC 3584, 4.4). */
static int status_in_version_1(int status)
{
    switch (status) {
    case SNMP_ERR_NOERROR:
        return status;
    case SNMP_ERR_WRONGVALUE:
    case SNMP_ERR_WRONGLENGTH:
    case SNMP_ERR_INCONSISTENTVALUE:
        return SNMP_ERR_BADVALUE;
    case SNMP_ERR_NOTWRITABLE:
    case SNMP_ERR_NOCREATION:
    case SNMP_ERR_INCONSISTENTNAME:
        return SNMP_ERR_NOSUCHNAME;
    default:
        return SNMP_ERR_GENERR;
    }
}

void transport_respond(struct deferral *deferral, int status, int index)
{
    netsnmp_pdu *pdu = deferral->request;
    *sender_of(deferral->session) = deferral->sender;
    pdu->command = SNMP_MSG_RESPONSE;
    pdu->errstat = pdu->version == SNMP_VERSION_1 ? status_in_version_1(status) : status;
    pdu->errindex = index;
    if (!snmp_send(deferral->session, pdu))
        snmp_free_pdu(pdu);
    LIST_REMOVE(deferral, link);
    deferral_count--;
    free(deferral);
}

static bool serve(int fd, int family, bool over_osi, struct error *error)
{
    struct sender *sender = alloc_zero(1, sizeof *sender);
    netsnmp_transport *transport = alloc_zero(1, sizeof *transport);
    sender->over_osi = over_osi;
    *transport = (netsnmp_transport){
        .domain = family == AF_INET6 ? netsnmp_UDPIPv6Domain : netsnmpUDPDomain,
        .domain_length = (int)netsnmpUDPDomain_len,
        .sock = fd,
        .data = sender,
        .data_length = sizeof *sender,
        .msgMaxSize = over_osi ? TRANSPORT_OSI_MESSAGE_MAX : UDP_MESSAGE_MAX,
        .f_recv = over_osi ? receive_osi : receive_udp,
        .f_send = over_osi ? send_osi : send_udp,
        .f_close = close_socket,
    };
    netsnmp_session session;
    snmp_sess_init(&session);
    session.callback = on_packet;
    session.isAuthoritative = SNMP_SESS_AUTHORITATIVE;
    return snmp_add(&session, transport, NULL, after_parsing) ||
           error_set(error, "cannot start an SNMP session: %s",
                     snmp_api_errstring(session.s_snmp_errno));
}

bool transport_listen_udp(const struct address *address, struct error *error)
{
    int fd = net_listen(address, SOCK_DGRAM, error);
    return fd >= 0 && serve(fd, address->any.sa_family, false, error);
}

int transport_listen_osi(struct error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends) != 0) {
        error_write(error, "cannot create a socket pair: %s", strerror(errno));
        return -1;
    }
    if (serve(ends[0], AF_INET, true, error))
        return ends[1];
    close(ends[1]);
    return -1;
}
