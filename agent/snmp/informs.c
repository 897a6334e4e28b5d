#include "agent/snmp/informs.h"

#include <sys/queue.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/throttle.h"

#define NO_ANSWER "no answer came"

/* net-snmp's callbacks only move a request to a later stage. */
enum stage {
    STAGE_UNSENT,
    STAGE_SENT,
    STAGE_ANSWERED,
    STAGE_REJECTED, /* by a report */
    STAGE_LOST,
};

struct request {
    struct informs *informs;
    enum stage stage;
    const char *cause; /* of a failure */
};

struct inform {
    struct request request;
    TAILQ_ENTRY(inform) link;
    netsnmp_pdu *pdu;
    bool second_try;
};

struct informs {
    netsnmp_session *session;
    const char *name;
    atomic_uint *failed;
    TAILQ_HEAD(, inform) unacknowledged;
    size_t count;
    bool has_news;
    unsigned failures; /* since the last acknowledgement */
    struct throttle complaints;

    /* Discovery of an SNMPv3 receiver's engine id (RFC 3414, section 4). */
    bool discovers, fixed_context;
    struct request probe; /* STAGE_ANSWERED while the id is known, or not needed */
    struct usmUser *user; /* the one that was made for that id, or NULL */
};

struct informs *informs_create(netsnmp_session *session, const char *name, atomic_uint *failed)
{
    struct informs *informs = alloc_zero(1, sizeof *informs);
    bool discovers = session->version == SNMP_VERSION_3 && session->securityEngineIDLen == 0;
    *informs = (struct informs){
        .session = session,
        .name = name,
        .failed = failed,
        .complaints = {.interval = 60 * SECOND, .burst = 1},
        .discovers = discovers,
        .fixed_context = session->contextEngineIDLen,
        .probe = {informs, .stage = discovers ? STAGE_UNSENT : STAGE_ANSWERED},
    };
    TAILQ_INIT(&informs->unacknowledged);
    session->flags |= SNMP_FLAGS_DONT_PROBE;
    return informs;
}

/* After a report, net-snmp either sends the request again or calls once more with SEC_ERROR. */
static int on_answer(int operation, netsnmp_session *session UNUSED, int request_id UNUSED,
                     netsnmp_pdu *pdu, void *context)
{
    struct request *request = context;
    if (operation == NETSNMP_CALLBACK_OP_RECEIVED_MESSAGE && pdu->command != SNMP_MSG_REPORT) {
        request->stage = STAGE_ANSWERED;
    } else if (operation == NETSNMP_CALLBACK_OP_SEC_ERROR && pdu->command == SNMP_MSG_REPORT) {
        request->stage = STAGE_REJECTED;
        request->cause = snmp_api_errstring(snmpv3_get_report_type(pdu));
    } else if (operation == NETSNMP_CALLBACK_OP_TIMED_OUT ||
               operation == NETSNMP_CALLBACK_OP_SEND_FAILED) {
        request->stage = STAGE_LOST;
        request->cause =
            operation == NETSNMP_CALLBACK_OP_TIMED_OUT ? NO_ANSWER : "it cannot be sent";
    }
    request->informs->has_news = true;
    return 1;
}

static void send_request(struct request *request, netsnmp_pdu *pdu)
{
    request->stage = STAGE_SENT;
    if (pdu) {
        pdu->reqid = snmp_get_next_reqid();
        pdu->msgid = snmp_get_next_msgid();
    }
    if (pdu && snmp_async_send(request->informs->session, pdu, on_answer, request))
        return;
    on_answer(NETSNMP_CALLBACK_OP_SEND_FAILED, NULL, 0, NULL, request);
    snmp_free_pdu(pdu);
}

/* net-snmp gives the session the id in the report that answers this. */
static void send_probe(struct informs *informs)
{
    netsnmp_session *session = informs->session;
    netsnmp_pdu *pdu = snmp_pdu_create(SNMP_MSG_GET);
    SNMP_FREE(session->securityEngineID);
    session->securityEngineIDLen = 0;
    if (!informs->fixed_context) {
        SNMP_FREE(session->contextEngineID);
        session->contextEngineIDLen = 0;
    }
    if (pdu) {
        pdu->securityName = alloc_text("");
        pdu->securityLevel = SNMP_SEC_LEVEL_NOAUTH;
    }
    send_request(&informs->probe, pdu);
}

static struct usmUser *find_user(const netsnmp_session *session)
{
    return usm_get_user(session->securityEngineID, session->securityEngineIDLen,
                        session->securityName);
}

/* Keys are localized to an engine id, so each id needs a user of its own. */
static void adopt_engine(struct informs *informs)
{
    netsnmp_session *session = informs->session;
    informs->probe.stage = STAGE_ANSWERED;
    if (find_user(session))
        return;
    if (informs->user) {
        usm_remove_user(informs->user);
        usm_free_user(informs->user);
    }
    session->flags &= ~SNMP_FLAGS_USER_CREATED;
    usm_create_user_from_session(session);
    informs->user = find_user(session);
}

/* A receiver that has restarted may have another engine id, or a clock that has gone back. */
static void doubt_engine(struct informs *informs)
{
    netsnmp_session *session = informs->session;
    if (session->version != SNMP_VERSION_3 || informs->probe.stage != STAGE_ANSWERED)
        return;
    set_enginetime(session->securityEngineID, (u_int)session->securityEngineIDLen, 0, 0, true);
    if (informs->discovers)
        informs->probe.stage = STAGE_UNSENT;
}

static void forget(struct informs *informs, struct inform *inform)
{
    TAILQ_REMOVE(&informs->unacknowledged, inform, link);
    informs->count--;
    snmp_free_pdu(inform->pdu);
    free(inform);
}

static void count_failure(struct informs *informs, const char *cause)
{
    ++*informs->failed;
    informs->failures++;
    if (throttle_allow(&informs->complaints, clock_now()))
        log_warning("snmp: an inform to %s has failed: %s (%u in a row)", informs->name, cause,
                    informs->failures);
}

static void count_success(struct informs *informs)
{
    if (informs->failures)
        log_info("snmp: %s takes informs again; %u had failed", informs->name, informs->failures);
    informs->failures = 0;
}

static void attend_to(struct informs *informs, struct inform *inform)
{
    struct request *request = &inform->request;
    bool failed = request->stage == STAGE_REJECTED || request->stage == STAGE_LOST;
    if (failed)
        doubt_engine(informs);
    if (failed && informs->session->version == SNMP_VERSION_3 && !inform->second_try) {
        inform->second_try = true;
        request->stage = STAGE_UNSENT;
    }
    if (request->stage == STAGE_UNSENT && informs->probe.stage == STAGE_LOST)
        *request = informs->probe;
    else if (request->stage == STAGE_UNSENT && informs->probe.stage == STAGE_UNSENT)
        send_probe(informs);
    else if (request->stage == STAGE_UNSENT && informs->probe.stage == STAGE_ANSWERED)
        send_request(request, snmp_clone_pdu(inform->pdu));
    if (request->stage <= STAGE_SENT)
        return;
    if (request->stage == STAGE_ANSWERED)
        count_success(informs);
    else
        count_failure(informs, request->cause);
    forget(informs, inform);
}

void informs_attend(struct informs *informs)
{
    struct request *probe = &informs->probe;
    while (informs->has_news) {
        informs->has_news = false;
        if (probe->stage == STAGE_REJECTED && informs->session->securityEngineIDLen)
            adopt_engine(informs);
        else if (probe->stage == STAGE_REJECTED)
            probe->stage = STAGE_LOST;
        for (struct inform *each = TAILQ_FIRST(&informs->unacknowledged), *next; each;
             each = next) {
            next = TAILQ_NEXT(each, link);
            attend_to(informs, each);
        }
        if (probe->stage == STAGE_LOST && !informs->has_news)
            probe->stage = STAGE_UNSENT;
    }
}

void informs_send(struct informs *informs, netsnmp_pdu *pdu)
{
    if (informs->count == INFORMS_MAX) {
        snmp_free_pdu(pdu);
        count_failure(informs, "too many are waiting for an answer");
        return;
    }
    /* net-snmp drops a report from an engine that it has no user for, so a new id would show only
     * as a timeout. Hence each burst asks first. */
    if (informs->discovers && informs->count == 0 && informs->probe.stage == STAGE_ANSWERED)
        informs->probe.stage = STAGE_UNSENT;
    struct inform *inform = alloc_zero(1, sizeof *inform);
    *inform = (struct inform){.request.informs = informs, .pdu = pdu};
    TAILQ_INSERT_TAIL(&informs->unacknowledged, inform, link);
    informs->count++;
    attend_to(informs, inform);
}

void informs_free(struct informs *informs)
{
    if (!informs)
        return;
    for (struct inform *each = TAILQ_FIRST(&informs->unacknowledged), *next; each; each = next) {
        next = TAILQ_NEXT(each, link);
        *informs->failed += each->request.stage != STAGE_ANSWERED;
        forget(informs, each);
    }
    free(informs);
}
