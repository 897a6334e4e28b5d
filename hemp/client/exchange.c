#include "hemp/client/exchange.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/random.h"
#include "hemp/client/failure.h"
#include "hemp/client/reply.h"
#include "hemp/client/secret.h"

/* Well within the time for which an agent remembers its reply, so that nothing runs twice. */
#define LAST_RETRY (30 * SECOND)
#define DATAGRAM_SIZE 65536
#define ENVELOPE_SIZE_MAX 256 /* without the password */

struct exchange {
    struct link *link;
    const struct hemp_secret *secret;
    const struct seal_key *key;
    int64_t id;
    struct ber_writer request;
    struct objects *objects;
    bool heard; /* some of the response has come */
};

static void write_request(struct exchange *exchange, const struct ber_writer *data)
{
    const struct hemp_secret *secret = exchange->secret;
    struct message_head head = {.type = MESSAGE_REQUEST, .id = exchange->id};
    if (secret) {
        head.proof = exchange->key ? MESSAGE_BY_ENCRYPTION : MESSAGE_BY_PASSWORD;
        head.password = secret->password;
        head.password_length = strlen(secret->password);
    }
    /* A buffer that grew later would leave a copy of the password that nothing wipes. */
    ber_room(&exchange->request, data->length + head.password_length + ENVELOPE_SIZE_MAX);
    message_begin(&exchange->request, &head);
    ber_put_raw(&exchange->request, data->data, data->length);
    message_end(&exchange->request, exchange->key, clock_wall() / MILLISECOND);
}

/* An agent does not answer a manager that fails to authenticate. */
static const char *likely_cause(const struct exchange *exchange)
{
    if (exchange->heard || exchange->link->transport == HEMP_LOCAL)
        return "";
    if (!exchange->secret)
        return "; an agent answers only with the right password or key, and none was given";
    return exchange->key ? "; check that it has this key"
                         : "; the password may be wrong, since an agent does not answer then";
}

/* `cause` is an errno, or 0 where the agent closed the connection. */
static bool lost(const struct exchange *exchange, int cause, struct hemp_error *error)
{
    const struct link *link = exchange->link;
    const char *when = exchange->heard ? "in the middle of its reply" : "without a reply";
    if (cause == ETIMEDOUT)
        return failure_set(error, HEMP_UNREACHABLE, "%s %s in %g s%s",
                           exchange->heard ? "no more of the reply came from" : "no reply from",
                           link->name, (double)link->timeout / SECOND, likely_cause(exchange));
    if (cause == 0 || cause == ECONNRESET || cause == EPIPE)
        return failure_set(error, HEMP_UNREACHABLE, "%s closed the connection %s%s", link->name,
                           when, likely_cause(exchange));
    return failure_set(error, HEMP_UNREACHABLE, "lost the agent at %s: %s", link->name,
                       strerror(cause));
}

static ssize_t fill(uint8_t *data, size_t size, void *context, struct hemp_error *error)
{
    struct exchange *exchange = context;
    struct link *link = exchange->link;
    ssize_t length = link_receive(link, data, size, clock_now() + link->timeout);
    if (length <= 0)
        lost(exchange, length ? errno : 0, error);
    exchange->heard = true;
    return length;
}

static bool run_on_stream(struct exchange *exchange, struct hemp_error *error)
{
    /* An agent that refuses a request early says why before it closes. */
    if (!link_send(exchange->link, exchange->request.data, exchange->request.length) &&
        errno != EPIPE && errno != ECONNRESET)
        return lost(exchange, errno, error);
    struct source source = {.fill = fill, .context = exchange};
    bool read =
        reply_read(&source, exchange->id, exchange->key, exchange->objects, error) == REPLY_READ;
    if (source.at < source.end)
        link_close(exchange->link);
    source_release(&source);
    return read;
}

/* Reads datagrams until the response comes. REPLY_FOREIGN, with errno set, where it does not. */
static enum reply_result await_datagram(struct exchange *exchange, uint8_t *buffer,
                                        int64_t deadline, struct hemp_error *error)
{
    ssize_t length;
    while ((length = link_receive(exchange->link, buffer, DATAGRAM_SIZE, deadline)) >= 0) {
        struct source source = source_of(buffer, (size_t)length);
        enum reply_result result =
            reply_read(&source, exchange->id, exchange->key, exchange->objects, error);
        if (result != REPLY_FOREIGN)
            return result;
        errno = ETIMEDOUT;
        if (clock_now() >= deadline)
            break;
    }
    return REPLY_FOREIGN;
}

/* Each try is the same octets from the same socket, which is how the agent knows a repeat. */
static bool run_on_datagrams(struct exchange *exchange, uint8_t *buffer, struct hemp_error *error)
{
    struct link *link = exchange->link;
    int64_t began = clock_now();
    int64_t deadline = began + link->timeout;
    if (exchange->request.length > MESSAGE_DATAGRAM_MAX)
        return failure_set(error, HEMP_INVALID, "the request is too large for UDP; use TCP");
    int64_t wait = retry_first_wait(&link->retry, link->timeout);
    for (bool repeated = false; clock_now() < deadline;) {
        int64_t sent_at = clock_now();
        int64_t retry_at = sent_at + wait;
        enum reply_result result = REPLY_FOREIGN;
        if (retry_at > deadline || retry_at > began + LAST_RETRY)
            retry_at = deadline;
        if (link_send(link, exchange->request.data, exchange->request.length))
            result = await_datagram(exchange, buffer, retry_at, error);
        if (result != REPLY_FOREIGN) {
            if (repeated)
                retry_back_off(&link->retry, wait);
            else
                retry_measure(&link->retry, clock_now() - sent_at);
            return result == REPLY_READ;
        }
        if (errno == ETIMEDOUT) {
            wait *= 2;
            repeated = true;
        } else if (repeated) { /* an earlier try may have run */
            return lost(exchange, errno, error);
        } else if (!link_open_next(link, error)) {
            return false;
        }
    }
    return lost(exchange, ETIMEDOUT, error);
}

static bool transfer(struct exchange *exchange, struct hemp_error *error)
{
    if (exchange->link->transport != HEMP_UDP)
        return run_on_stream(exchange, error);
    uint8_t *buffer = alloc_resize(NULL, DATAGRAM_SIZE, 1);
    bool read = run_on_datagrams(exchange, buffer, error);
    free(buffer);
    return read;
}

static bool report_refusal(const struct exchange *exchange, const struct ber_writer *data,
                           struct hemp_error *error)
{
    struct wire_error *refusal = &exchange->objects->refusal;
    size_t data_at = exchange->request.length - data->length - (exchange->key ? SEAL_TAG_SIZE : 0);
    bool in_data = refusal->code >= WIRE_OTHER && refusal->offset >= (int64_t)data_at;
    refusal->offset = in_data ? refusal->offset - (int64_t)data_at : -1;
    if (refusal->code == WIRE_BAD_DECRYPTION && exchange->key)
        failure_write(error, HEMP_REFUSED, "the agent did not accept the key \"%s\": %s",
                      exchange->key->name, refusal->error.text);
    else
        failure_write(error, HEMP_REFUSED, "%s", refusal->error.text);
    error->code = (int)refusal->code;
    return false;
}

bool exchange_run(struct link *link, const struct hemp_secret *secret,
                  const struct ber_writer *data, struct objects *objects, struct hemp_error *error)
{
    if (!link_open(link, error))
        return false;
    struct exchange exchange = {
        .link = link,
        .secret = secret,
        .key = secret && secret->key_count ? &secret->keys[0] : NULL,
        .id = (int64_t)(random_seed() >> 1),
        .objects = objects,
    };
    write_request(&exchange, data);
    bool done = transfer(&exchange, error);
    if (!done)
        link_close(link);
    else if (objects->refused)
        done = report_refusal(&exchange, data, error);
    explicit_bzero(exchange.request.data, exchange.request.length);
    ber_writer_release(&exchange.request);
    return done || objects->stopped;
}
