#include "hemp/auth/request_auth.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/log.h"

#define REPORT_INTERVAL (10 * SECOND)
#define REPORT_BURST 5

struct gate gate_of(struct tree *tree, const struct credentials *credentials)
{
    struct throttle bounded = {.interval = REPORT_INTERVAL, .burst = REPORT_BURST};
    return (struct gate){
        .tree = tree, .credentials = credentials, .reports = bounded, .complaints = bounded};
}

void gate_complain(struct gate *gate, const char *manager, const char *text)
{
    if (throttle_allow(&gate->complaints, clock_now()))
        log_warning("HEMP manager %s: %s", manager, text);
}

static void report(struct gate *gate, const struct request *request, const char *why)
{
    char more[64] = "";
    gate->counters.authentication_failures++;
    if (!throttle_allow(&gate->reports, clock_now())) {
        gate->unreported++;
        return;
    }
    if (gate->unreported)
        snprintf(more, sizeof more, " (%" PRIu64 " more since the last report)", gate->unreported);
    gate->unreported = 0;
    tree_raise(gate->tree, &hemp_authentication_event, NULL, "authentication failed for %s: %s%s",
               request->manager, why, more);
}

/* Refuses with the protocol error in `failure`, as to a sender that nothing is known of. */
static void refuse_stranger(struct gate *gate, struct request *request)
{
    request->verdict = VERDICT_REFUSE;
    request->trusted = request->seals = false;
    if (request->failure.code == WIRE_BAD_DECRYPTION) {
        request->message.id = 0;
        report(gate, request, request->failure.error.text);
    }
}

/* Finds the key that the message is sealed with, if it is, and opens it. */
static bool open_message(struct gate *gate, uint8_t *octets, size_t size, struct request *request)
{
    /* An unknown name gets the same work and the same answer as a wrong key. */
    static const struct credential unknown;
    struct message *message = &request->message;
    if (!message_read_leader(message, octets, size, &request->failure))
        return false;
    if (!message->sealed)
        return true;
    const struct credential *key = credentials_key(gate->credentials, message->key_name);
    size_t offset = (size_t)(message->body.at - octets);
    if (!message_unseal(message, &(key ? key : &unknown)->key, &request->failure) || !key)
        return wire_fail(&request->failure, WIRE_BAD_DECRYPTION, offset,
                         "cannot decrypt: wrong or unknown key");
    request->credential = request->reply_key = *key;
    request->seals = true;
    return true;
}

/* Returns why not, or NULL. */
static const char *authenticate(const struct gate *gate, struct request *request)
{
    const struct message *message = &request->message;
    if (message->proof == MESSAGE_NO_PROOF)
        return "no authentication section";
    if (message->proof == MESSAGE_BY_UNKNOWN)
        return "an unknown type of authentication";
    if (message->proof == MESSAGE_BY_ENCRYPTION)
        return message->sealed ? NULL : "authentication by encryption, with no encryption";
    const struct credential *password = credentials_password(
        gate->credentials, message->password.content, message->password.length);
    if (!password)
        return "wrong password";
    request->credential = *password;
    return NULL;
}

static bool choose_reply_key(const struct gate *gate, struct request *request)
{
    const struct message *message = &request->message;
    if (!message->reply_section.start)
        return true;
    const struct credential *key = credentials_key(gate->credentials, message->reply_key_name);
    if (!key)
        return wire_fail(&request->failure, WIRE_BAD_REPLY_ENCRYPTION,
                         message->reply_section.start - message->start,
                         "reply encryption must be type %d, with a key that the agent has",
                         SEAL_TYPE);
    request->reply_key = *key;
    request->seals = true;
    return true;
}

void gate_read(struct gate *gate, uint8_t *octets, size_t size, const struct address *peer,
               struct request *request)
{
    struct message *message = &request->message;
    *request = (struct request){.manager = "local", .local = !peer, .verdict = VERDICT_IGNORE};
    if (peer)
        address_format_host(peer, request->manager);
    if (!open_message(gate, octets, size, request)) {
        refuse_stranger(gate, request);
        return;
    }
    bool sound = message_read_body(message, &request->failure);
    /* Answering a response or an event could set two agents talking for ever. */
    if (message->type > MESSAGE_REQUEST && message->type <= MESSAGE_APPLICATION_ERROR)
        return;
    const char *denial = request->local ? NULL : authenticate(gate, request);
    if (denial && !sound && message->proof == MESSAGE_NO_PROOF) {
        refuse_stranger(gate, request);
    } else if (denial) {
        request->verdict = VERDICT_DENY;
        report(gate, request, denial);
    } else {
        request->trusted = true;
        request->may_write = request->local || request->credential.may_write;
        request->verdict = choose_reply_key(gate, request) && sound ? VERDICT_RUN : VERDICT_REFUSE;
    }
}

static void check_freshness(struct gate *gate, struct request *request)
{
    const struct message *message = &request->message;
    int64_t now = clock_wall() / MILLISECOND;
    int64_t run_at;
    if (replay_admit(gate->replay, message->key_name, message->time_ms, message->salt, now, &run_at,
                     &request->failure.error)) {
        request->delay = (run_at - now) * MILLISECOND;
        return;
    }
    gate->counters.stale_requests++;
    request->failure.code = WIRE_BAD_DECRYPTION;
    request->failure.offset = message->seal_section.start - message->start;
    refuse_stranger(gate, request);
}

void gate_admit(struct gate *gate, struct request *request)
{
    if (request->trusted && request->message.sealed)
        check_freshness(gate, request);
    if (request->verdict == VERDICT_REFUSE && request->failure.code == WIRE_BAD_VERSION)
        gate_complain(gate, request->manager, request->failure.error.text);
    gate->counters.requests += request->verdict == VERDICT_RUN;
    gate->counters.protocol_errors += request->verdict == VERDICT_REFUSE;
}

bool gate_still_allows(const struct gate *gate, const struct request *request)
{
    struct credential reply_key = {.key = request->reply_key.key};
    bool allowed = (request->local || credentials_hold(gate->credentials, &request->credential)) &&
                   (!request->seals || credentials_hold(gate->credentials, &reply_key));
    explicit_bzero(&reply_key, sizeof reply_key);
    return allowed;
}
