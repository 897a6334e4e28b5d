#include "traf/twamp/server/connection.h"

#include <errno.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/loop.h"
#include "traf/reflect/tcp_mirror.h"
#include "traf/twamp/server/session.h"

#define READS_A_TURN 16
#define SET_UP_WAIT (30 * SECOND)
#define SWEEP_INTERVAL (500 * MILLISECOND)

static void complain(struct twamp_connection *connection, const char *what, const char *why)
{
    char text[ADDRESS_TEXT_SIZE];
    if (throttle_allow(&connection->server->log_limit, clock_now()))
        log_warning("twamp: %s %s: %s", what, address_format(&connection->client, text), why);
}

static void close_connection(struct twamp_connection *connection)
{
    test_sessions_end(connection);
    key_derivation_cancel(connection->derivation);
    server_dialog_release(&connection->dialog);
    twamp_stream_close(&connection->stream);
    LIST_REMOVE(connection, link);
    connection->server->connections_open--;
    free(connection);
}

/* Sends a last message, and closes. */
static void dismiss(struct twamp_connection *connection, const struct twamp_message *message,
                    const char *why)
{
    bool admitted = connection->dialog.admitted;
    connection->server->connections_refused += !admitted;
    complain(connection, admitted ? "closed the connection of" : "refused the connection of", why);
    twamp_stream_send(&connection->stream, message);
    close_connection(connection);
}

/* This, admit, set_up and serve return whether to go on reading. */
static bool send_message(struct twamp_connection *connection, const struct twamp_message *message)
{
    if (!twamp_stream_send(&connection->stream, message))
        return true;
    close_connection(connection);
    return false;
}

static bool admit(struct twamp_connection *connection, const uint8_t *derived)
{
    struct twamp_server *server = connection->server;
    struct twamp_message answer;
    struct error error;
    if (server_dialog_admit(&connection->dialog, derived, server->start_time, &answer)) {
        server->connections_accepted++;
        return send_message(connection, &answer);
    }
    server->auth_failures++;
    error_write(&error,
                connection->key_serial ? "its secret for key \"%s\" is not ours"
                                       : "there is no key \"%s\"",
                connection->dialog.set_up.key_id);
    dismiss(connection, &answer, error.text);
    return false;
}

static void on_derived(const uint8_t *derived, void *context)
{
    struct twamp_connection *connection = context;
    connection->derivation = NULL;
    if (admit(connection, connection->key_serial ? derived : NULL))
        event_add(connection->stream.readable, NULL);
}

/* A name that no key has takes as long as a wrong secret, and gets the same answer. */
static bool set_up(struct twamp_connection *connection)
{
    struct twamp_server *server = connection->server;
    const struct server_dialog *dialog = &connection->dialog;
    struct shared_key key = {.length = 1};
    if (dialog->security == TWAMP_OPEN)
        return admit(connection, NULL);
    keyring_find(dialog->set_up.key_id, &key, &(struct error){""});
    connection->key_serial = key.serial;
    connection->derivation =
        key_derivation_start(server->derivations, &key, &dialog->greeting, on_derived, connection);
    key_wipe(&key);
    event_del(connection->stream.readable);
    return false;
}

static void grant_session(struct twamp_connection *connection, struct twamp_message *answer)
{
    struct error error;
    struct twamp_grant grant = test_session_request(connection, &error);
    connection->server->sessions_accepted += grant.accept == ACCEPT_OK;
    connection->server->sessions_refused += grant.accept != ACCEPT_OK;
    if (grant.accept != ACCEPT_OK)
        complain(connection, "refused a session to", error.text);
    server_dialog_grant(&connection->dialog, grant, answer);
}

static bool serve(struct twamp_connection *connection)
{
    struct twamp_message answer;
    struct error error;
    int64_t now = clock_now();
    connection->active_at = now;
    switch (server_dialog_take(&connection->dialog, connection->stream.partial.octets, &answer,
                               &error)) {
    case DEMAND_NOTHING:
        break;
    case DEMAND_SET_UP:
        return set_up(connection);
    case DEMAND_SESSION:
        grant_session(connection, &answer);
        break;
    case DEMAND_START:
        test_sessions_start(connection, now);
        break;
    case DEMAND_STOP:
        test_sessions_stop(connection, now);
        break;
    case DEMAND_CLOSE:
        dismiss(connection, &answer, error.text);
        return false;
    }
    return send_message(connection, &answer);
}

static void on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct twamp_connection *connection = context;
    for (int i = 0; i < READS_A_TURN; i++) {
        int cause =
            twamp_stream_read(&connection->stream, server_dialog_wants(&connection->dialog));
        if (cause && cause != EAGAIN)
            close_connection(connection);
        if (cause || !serve(connection))
            return;
    }
}

/* The modes for a new connection. With none, `why` says why. */
static uint32_t modes_for(const struct twamp_server *server, const struct address *client,
                          const char **why)
{
    const struct twamp_config *config = server->config;
    uint32_t modes = config->modes & (keyring_count() ? TWAMP_SECURITY_MODES : TWAMP_OPEN);
    if (!prefix_list_allows(&config->allowed, client))
        *why = "\"twamp allow\" does not cover it";
    else if (server->connections_open >= config->max_connections)
        *why = "all connections are in use; raise \"twamp max-connections\"";
    else if (twamp_server_lacks_files(server))
        *why = "too many files are open; raise the limit on open files";
    else if (!modes)
        *why = "each of the \"twamp modes\" needs a \"traf key\", and there is none";
    else
        return modes;
    return 0;
}

void twamp_connection_accept(int fd, const struct address *client, void *context)
{
    struct twamp_server *server = context;
    const char *why = "OpenSSL has no random numbers";
    uint32_t modes = modes_for(server, client, &why);
    struct twamp_message greeting;
    struct twamp_connection *connection = alloc_zero(1, sizeof *connection);
    connection->server = server;
    connection->client = *client;
    connection->active_at = clock_now();
    TAILQ_INIT(&connection->sessions);
    LIST_INSERT_HEAD(&server->connections, connection, link);
    server->connections_open++;
    tcp_mirror_accept(fd);
    twamp_stream_open(&connection->stream, server->loop, fd, on_readable, connection);
    if (!evtimer_pending(server->sweep, NULL))
        loop_timer_at(server->sweep, clock_now() + SWEEP_INTERVAL);
    if (server_dialog_greet(&connection->dialog, modes, &greeting))
        send_message(connection, &greeting);
    else
        dismiss(connection, &greeting, why);
}

void twamp_connections_sweep(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct twamp_server *server = context;
    int64_t now = clock_now();
    int64_t idle = server->config->idle_ms * MILLISECOND;
    test_sessions_sweep(server, now);
    struct twamp_connection *next = LIST_FIRST(&server->connections);
    for (struct twamp_connection *each = next; each; each = next) {
        next = LIST_NEXT(each, link);
        if (now - each->active_at >= (each->dialog.admitted ? idle : min_of(idle, SET_UP_WAIT)))
            close_connection(each);
    }
    if (server->connections_open || tree_rows_count(&server->sessions))
        loop_timer_at(server->sweep, now + SWEEP_INTERVAL);
}

void twamp_connections_withdraw(struct twamp_server *server, bool all)
{
    struct twamp_connection *next = LIST_FIRST(&server->connections);
    for (struct twamp_connection *each = next; each; each = next) {
        next = LIST_NEXT(each, link);
        /* One that has yet to choose may take any mode that it was offered. */
        uint32_t modes = each->dialog.security ? each->dialog.security
                                               : each->dialog.greeting.modes & TWAMP_SECURITY_MODES;
        if (all || !twamp_server_allows(server, &each->client, modes, each->key_serial))
            close_connection(each);
    }
    test_sessions_withdraw(server, all);
}
