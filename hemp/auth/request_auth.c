#include "hemp/auth/request_auth.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/log.h"

#define REPORT_INTERVAL (10 * SECOND)
#define REPORT_BURST 5

struct request_auth request_auth_of(struct tree *tree, const struct credentials *credentials)
{
    struct throttle bounded = {.interval = REPORT_INTERVAL, .burst = REPORT_BURST};
    return (struct request_auth){
        .tree = tree, .credentials = credentials, .reports = bounded, .warnings = bounded};
}

void request_auth_warn(struct request_auth *auth, const char *manager, const char *text)
{
    if (throttle_allow(&auth->warnings, clock_now()))
        log_warning("HEMP manager %s: %s", manager, text);
}

static void report(struct request_auth *auth, const struct hemp_request *request, const char *why)
{
    char more[64] = "";
    auth->counters.authentication_failures++;
    if (!throttle_allow(&auth->reports, clock_now())) {
        auth->unreported++;
        return;
    }
    if (auth->unreported)
        snprintf(more, sizeof more, " (%" PRIu64 " more since the last report)", auth->unreported);
    auth->unreported = 0;
    tree_raise(auth->tree, &hemp_authentication_event, NULL, "authentication failed for %s: %s%s",
               request->manager, why, more);
}

/* Refuses with the protocol error in `failure`. The sender is not trusted, so it goes unsealed. */
static void refuse_unauthenticated(struct request_auth *auth, struct hemp_request *request)
{
    request->auth_result = AUTH_REFUSE;
    request->trusted = request->seals = false;
    if (request->failure.code == WIRE_BAD_DECRYPTION) {
        request->message.id = 0;
        report(auth, request, request->failure.error.text);
    }
}

/* Parses the start of the message, and decrypts the rest if it is sealed. */
static bool open_message(struct request_auth *auth, uint8_t *octets, size_t size,
                         struct hemp_request *request)
{
    /* Decrypt with a dummy for an unknown key name, so that timing does not reveal the names. */
    static const struct credential unknown;
    struct message *message = &request->message;
    if (!message_read_leader(message, octets, size, &request->failure))
        return false;
    if (!message->sealed)
        return true;
    const struct credential *key = credentials_key(auth->credentials, message->key_name);
    size_t offset = (size_t)(message->body.at - octets);
    if (!message_unseal(message, &(key ? key : &unknown)->key, &request->failure) || !key)
        return wire_fail(&request->failure, WIRE_BAD_DECRYPTION, offset,
                         "cannot decrypt: wrong or unknown key");
    request->credential = request->reply_key = *key;
    request->seals = true;
    return true;
}

/* Returns the reason for failure, or NULL on success. */
static const char *authenticate(const struct request_auth *auth, struct hemp_request *request)
{
    const struct message *message = &request->message;
    if (message->proof == MESSAGE_NO_PROOF)
        return "no authentication section";
    if (message->proof == MESSAGE_BY_UNKNOWN)
        return "an unknown type of authentication";
    if (message->proof == MESSAGE_BY_ENCRYPTION)
        return message->sealed ? NULL : "authentication by encryption, with no encryption";
    const struct credential *password = credentials_password(
        auth->credentials, message->password.content, message->password.length);
    if (!password)
        return "wrong password";
    request->credential = *password;
    return NULL;
}

static bool choose_reply_key(const struct request_auth *auth, struct hemp_request *request)
{
    const struct message *message = &request->message;
    if (!message->reply_section.start)
        return true;
    const struct credential *key = credentials_key(auth->credentials, message->reply_key_name);
    if (!key)
        return wire_fail(&request->failure, WIRE_BAD_REPLY_ENCRYPTION,
                         message->reply_section.start - message->start,
                         "reply encryption must be type %d, with a key that the agent has",
                         SEAL_TYPE);
    request->reply_key = *key;
    request->seals = true;
    return true;
}

void request_auth_read(struct request_auth *auth, uint8_t *octets, size_t size,
                       const struct address *peer, struct hemp_request *request)
{
    struct message *message = &request->message;
    *request =
        (struct hemp_request){.manager = "local", .local = !peer, .auth_result = AUTH_IGNORE};
    if (peer)
        address_format_host(peer, request->manager);
    if (!open_message(auth, octets, size, request)) {
        refuse_unauthenticated(auth, request);
        return;
    }
    bool well_formed = message_read_body(message, &request->failure);
    /* Answering a response or an event could set two agents talking for ever. */
    if (message->type > MESSAGE_REQUEST && message->type <= MESSAGE_APPLICATION_ERROR)
        return;
    const char *denial = request->local ? NULL : authenticate(auth, request);
    if (denial && !well_formed && message->proof == MESSAGE_NO_PROOF) {
        refuse_unauthenticated(auth, request);
    } else if (denial) {
        request->auth_result = AUTH_DENY;
        report(auth, request, denial);
    } else {
        request->trusted = true;
        request->may_write = request->local || request->credential.may_write;
        request->auth_result =
            choose_reply_key(auth, request) && well_formed ? AUTH_RUN : AUTH_REFUSE;
    }
}

static void refuse_stale(struct request_auth *auth, struct hemp_request *request)
{
    auth->counters.stale_requests++;
    request->failure.code = WIRE_BAD_DECRYPTION;
    request->failure.offset = request->message.seal_section.start - request->message.start;
    refuse_unauthenticated(auth, request);
}

static void check_freshness(struct request_auth *auth, struct hemp_request *request)
{
    const struct message *message = &request->message;
    struct error *error = &request->failure.error;
    int64_t now = clock_wall() / MILLISECOND;
    int64_t run_at;
    if (!replay_admit(auth->replay, message->key_name, message->time_ms, message->salt, now,
                      &request->hold, error) ||
        !replay_schedule(auth->replay, &request->hold, true, now, &run_at, error))
        refuse_stale(auth, request);
}

int64_t request_auth_ready_at(struct request_auth *auth, struct hemp_request *request, bool changes)
{
    if (!request->message.sealed)
        return 0;
    int64_t now = clock_wall() / MILLISECOND;
    int64_t run_at;
    if (!replay_schedule(auth->replay, &request->hold, changes, now, &run_at,
                         &request->failure.error)) {
        auth->counters.protocol_errors++;
        refuse_stale(auth, request);
        return 0;
    }
    if (run_at == INT64_MAX)
        return CLOCK_NEVER;
    return run_at > now ? clock_now() + (run_at - now) * MILLISECOND : 0;
}

void request_auth_admit(struct request_auth *auth, struct hemp_request *request)
{
    if (request->trusted && request->message.sealed)
        check_freshness(auth, request);
    if (request->auth_result == AUTH_REFUSE && request->failure.code == WIRE_BAD_VERSION)
        request_auth_warn(auth, request->manager, request->failure.error.text);
    auth->counters.requests += request->auth_result == AUTH_RUN;
    auth->counters.protocol_errors += request->auth_result == AUTH_REFUSE;
}

bool request_auth_still_allows(const struct request_auth *auth, const struct hemp_request *request)
{
    struct credential reply_key = {.key = request->reply_key.key};
    bool allowed =
        (request->local || credentials_still_accept(auth->credentials, &request->credential)) &&
        (!request->seals || credentials_still_accept(auth->credentials, &reply_key));
    explicit_bzero(&reply_key, sizeof reply_key);
    return allowed;
}
