#include "traf/twamp/server/session.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/net.h"
#include "base/open_files.h"
#include "base/random.h"
#include "base/text.h"

#define TIMEOUT_MAX (60 * SECOND)
#define PACKET_MAX 65507

static void key_of(const void *row, struct tree_key *key)
{
    tree_key_add_number(key, ((const struct test_session *)row)->id);
}

struct tree_rows test_session_rows(void)
{
    return TREE_ROWS(struct test_session, link, key_of);
}

bool twamp_server_allows(const struct twamp_server *server, const struct address *client,
                         uint32_t modes, unsigned key_serial)
{
    return prefix_list_allows(&server->config->allowed, client) &&
           !(modes & ~server->config->modes) && (!key_serial || keyring_has(key_serial));
}

/* A quarter is left for jobs and managers. */
bool twamp_server_lacks_files(const struct twamp_server *server)
{
    return server->connections_open + tree_rows_count(&server->sessions) >=
           3 * open_files_share(4, INT32_MAX);
}

static void end_session(struct twamp_server *server, struct test_session *session)
{
    struct test_sessions *list =
        session->connection ? &session->connection->sessions : &server->stopped;
    TAILQ_REMOVE(list, session, in_list);
    tree_rows_remove(&server->sessions, session);
    ports_release(&server->ports, address_port(&session->receiver));
    reflector_remove(&server->reflector, session->reflection);
    free(session);
}

static bool check_request(const struct server_dialog *dialog, struct error *error)
{
    const struct twamp_request *request = &dialog->request;
    size_t request_size = test_request_size(dialog->security);
    size_t truncated = dialog->extensions & TWAMP_SYMMETRICAL_SIZE
                           ? 0
                           : test_reply_size(dialog->security) - request_size;
    if (request->is_one_way)
        return error_set(error, "it asks for a one-way session");
    if (!request->sender.any.sa_family)
        return error_set(error, "its IP version is neither 4 nor 6");
    if (request->dscp < 0)
        return error_set(error, "its Type-P is not a DSCP");
    if (request->padding > PACKET_MAX - request_size)
        return error_set(error, "no datagram holds %u octets of padding", request->padding);
    return !(dialog->extensions & TWAMP_REFLECT_OCTETS) ||
           request->padding >= truncated + request->padding_to_reflect ||
           error_set(error, "its padding is too short to reflect %u octets",
                     request->padding_to_reflect);
}

/* The addresses that hosts have behind a NAT: RFC 1918, RFC 6598 and RFC 4193. */
static bool is_private(const struct address *address)
{
    static const char *const ranges[] = {"10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16",
                                         "100.64.0.0/10", "fc00::/7"};
    struct prefix prefix;
    for (size_t i = 0; i < COUNT_OF(ranges); i++)
        if (prefix_parse(ranges[i], &prefix, &(struct error){""}) &&
            prefix_contains(&prefix, address))
            return true;
    return false;
}

/* A request has no room for a zone, so a link-local address is of the connection's link. */
static struct address in_zone_of(struct address address, const struct address *client)
{
    if (address_needs_zone(&address) && client->any.sa_family == AF_INET6)
        address.v6.sin6_scope_id = client->v6.sin6_scope_id;
    return address;
}

static struct address at_port_of(struct address host, const struct address *other)
{
    address_set_port(&host, address_port(other));
    return host;
}

/* A client behind a NAT may name its own address, which means nothing here. */
static bool choose_sender(const struct twamp_connection *connection, struct address *sender,
                          struct error *error)
{
    char text[ADDRESS_TEXT_SIZE];
    bool is_other =
        !address_is_unspecified(sender) && !address_same_host(sender, &connection->client);
    if (is_other && prefix_list_allows(&connection->server->config->allowed, sender))
        return true;
    if (is_other && !is_private(sender))
        return error_set(error,
                         "its sender %s is another host, which \"twamp allow\" does not cover",
                         address_format_host(sender, text));
    *sender = at_port_of(connection->client, sender);
    return true;
}

/* A server behind a NAT is known by an address that is not its own. */
static void choose_receiver(const struct twamp_connection *connection, struct address *receiver)
{
    struct address local = twamp_stream_local(&connection->stream);
    struct address any_port = *receiver;
    address_set_port(&any_port, 0);
    bool is_other = !address_is_unspecified(receiver) && !address_is_multicast(receiver) &&
                    !address_same_host(receiver, &local);
    int fd = is_other ? net_listen(&any_port, SOCK_DGRAM, &(struct error){""}) : -1;
    if (fd >= 0)
        close(fd);
    else
        *receiver = at_port_of(local, receiver);
}

static int bind_within_limits(struct twamp_server *server, struct address *receiver,
                              struct error *error)
{
    const struct twamp_config *config = server->config;
    const char *lack = (int64_t)tree_rows_count(&server->sessions) >= config->max_sessions
                           ? "all sessions are in use; raise \"twamp max-sessions\""
                       : twamp_server_lacks_files(server)
                           ? "too many files are open; raise the limit on open files"
                           : NULL;
    int fd = lack ? -1 : ports_bind(&server->ports, config->ports, receiver);
    if (fd < 0)
        error_write(error, "%s", lack ? lack : "no UDP port is free; see \"twamp ports\"");
    return fd;
}

/* A stopped session gives way to a new one. So does a socket that the reflector has yet to close.
 */
static int bind_session(struct twamp_server *server, struct address *receiver, struct error *error)
{
    struct address wanted = *receiver;
    int fd = bind_within_limits(server, receiver, error);
    if (fd >= 0)
        return fd;
    if (!TAILQ_EMPTY(&server->stopped))
        end_session(server, TAILQ_FIRST(&server->stopped));
    reflector_flush(&server->reflector);
    *receiver = wanted;
    return bind_within_limits(server, receiver, error);
}

/* RFC 4656, section 3.5: an address, a time and a random number. */
static void make_sid(uint8_t sid[TWAMP_SID_SIZE], const struct address *receiver)
{
    size_t length;
    const uint8_t *octets = address_octets(receiver, &length);
    memcpy(sid, octets + length - 4, 4);
    store_be(sid + 4, 8, stamp_to_ntp(clock_wall()));
    store_be(sid + 12, 4, random_seed());
}

static uint32_t next_id(struct twamp_server *server)
{
    do
        server->last_session_id = server->last_session_id % INT32_MAX + 1;
    while (tree_rows_find_number(&server->sessions, server->last_session_id));
    return server->last_session_id;
}

static struct test_session *add_session(struct twamp_connection *connection, int fd,
                                        const struct address *sender,
                                        const struct address *receiver)
{
    struct twamp_server *server = connection->server;
    const struct server_dialog *dialog = &connection->dialog;
    struct reflection *reflection = alloc_zero(1, sizeof *reflection);
    reflection->fd = fd;
    reflection->client = connection->client;
    reflection->sender = *sender;
    reflection->dscp = (uint8_t)dialog->request.dscp;
    reflection->symmetrical = dialog->extensions & TWAMP_SYMMETRICAL_SIZE;
    reflection->active_at = clock_now();

    struct test_session *session = alloc_zero(1, sizeof *session);
    *session = (struct test_session){
        .connection = connection,
        .reflection = reflection,
        .id = next_id(server),
        .state = TEST_ACCEPTED,
        .receiver = *receiver,
        .key_serial = connection->key_serial,
        .timeout = min_of(dialog->request.timeout, TIMEOUT_MAX),
        .accepted_wall = clock_wall(),
    };
    text_copy(session->key, sizeof session->key, session->key_serial ? dialog->set_up.key_id : "");
    make_sid(session->sid, receiver);
    TAILQ_INSERT_TAIL(&connection->sessions, session, in_list);
    tree_rows_insert(&server->sessions, session);
    return session;
}

struct twamp_grant test_session_request(struct twamp_connection *connection, struct error *error)
{
    struct twamp_server *server = connection->server;
    const struct server_dialog *dialog = &connection->dialog;
    struct address sender = in_zone_of(dialog->request.sender, &connection->client);
    struct address receiver = in_zone_of(dialog->request.receiver, &connection->client);
    if (!check_request(dialog, error))
        return (struct twamp_grant){.accept = ACCEPT_NOT_SUPPORTED};
    if (!choose_sender(connection, &sender, error))
        return (struct twamp_grant){.accept = ACCEPT_FAILURE};
    choose_receiver(connection, &receiver);
    if (sender.any.sa_family != receiver.any.sa_family) {
        error_write(error, "one of its sender and receiver is IPv4, and the other IPv6");
        return (struct twamp_grant){.accept = ACCEPT_NOT_SUPPORTED};
    }
    int fd = bind_session(server, &receiver, error);
    if (fd < 0)
        return (struct twamp_grant){.accept = ACCEPT_TEMPORARY_LIMIT};

    struct test_session *session = add_session(connection, fd, &sender, &receiver);
    struct twamp_grant grant = {.accept = ACCEPT_OK, .port = address_port(&receiver)};
    memcpy(grant.sid, session->sid, sizeof grant.sid);
    bool has_cipher =
        test_cipher_open(&session->reflection->cipher, dialog->security, &dialog->keys, grant.sid);
    reflector_add(&server->reflector, session->reflection);
    if (has_cipher)
        return grant;
    end_session(server, session);
    error_write(error, "OpenSSL cannot set up its keys");
    return (struct twamp_grant){.accept = ACCEPT_INTERNAL_ERROR};
}

/* The request's start time is by the client's clock, which may be wrong, so nothing waits for it.
 * Sessions that are not started yet are the last of the list. */
void test_sessions_start(struct twamp_connection *connection, int64_t now)
{
    for (struct test_session *session = TAILQ_LAST(&connection->sessions, test_sessions);
         session && session->state == TEST_ACCEPTED;
         session = TAILQ_PREV(session, test_sessions, in_list)) {
        session->state = TEST_STARTED;
        session->reflection->active_at = now;
        session->reflection->until = CLOCK_NEVER;
    }
}

void test_sessions_stop(struct twamp_connection *connection, int64_t now)
{
    for (struct test_session *session;
         (session = TAILQ_FIRST(&connection->sessions)) && session->state == TEST_STARTED;) {
        TAILQ_REMOVE(&connection->sessions, session, in_list);
        TAILQ_INSERT_TAIL(&connection->server->stopped, session, in_list);
        session->connection = NULL;
        session->state = TEST_STOPPED;
        session->reflection->until = now + session->timeout;
    }
}

void test_sessions_end(struct twamp_connection *connection)
{
    struct test_session *next = TAILQ_FIRST(&connection->sessions);
    for (struct test_session *session = next; session; session = next) {
        next = TAILQ_NEXT(session, in_list);
        end_session(connection->server, session);
    }
}

void test_sessions_sweep(struct twamp_server *server, int64_t now)
{
    struct test_session *next = tree_rows_first(&server->sessions);
    for (struct test_session *session = next; session; session = next) {
        next = tree_rows_next(&server->sessions, session);
        int64_t active_at = session->reflection->active_at;
        bool expired =
            session->connection && now - active_at >= server->config->idle_ms * MILLISECOND;
        if (session->connection)
            session->connection->active_at = max_of(session->connection->active_at, active_at);
        server->sessions_expired += expired;
        if (expired || (!session->connection && now >= session->reflection->until))
            end_session(server, session);
    }
}

void test_sessions_withdraw(struct twamp_server *server, bool all)
{
    struct test_session *next = tree_rows_first(&server->sessions);
    for (struct test_session *session = next; session; session = next) {
        const struct reflection *reflection = session->reflection;
        next = tree_rows_next(&server->sessions, session);
        if (all || !prefix_list_allows(&server->config->allowed, &reflection->sender) ||
            !twamp_server_allows(server, &reflection->client, reflection->cipher.mode,
                                 session->key_serial))
            end_session(server, session);
    }
}
