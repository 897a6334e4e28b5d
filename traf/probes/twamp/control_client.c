#include "traf/probes/twamp/control_client.h"

#include <errno.h>
#include <stdlib.h>

#include "base/loop.h"
#include "traf/engine/packets.h"
#include "traf/twamp/key_derivation.h"
#include "traf/twamp/stream.h"
#include "traf/twamp/test_packet.h"

#define ANSWER_WAIT (5 * SECOND) /* or the job's timeout, if that is longer */

struct control_client {
    struct run *run;
    struct control_plan plan;
    struct twamp_stream stream;
    struct event *deadline;
    struct client_dialog dialog;
    struct key_derivation *derivation;
    unsigned key_serial, key_generation;
};

/* What each stage waits for, in the words of an error. */
static const char *const awaited[] = {
    [CLIENT_AWAITS_GREETING] = "its greeting",
    [CLIENT_AWAITS_KEY] = "the set-up",
    [CLIENT_AWAITS_SERVER_START] = "its answer to the set-up",
    [CLIENT_AWAITS_ACCEPT] = "its answer to the request",
    [CLIENT_AWAITS_START_ACK] = "the start of the session",
    [CLIENT_TESTING] = "the end of the session",
};

static void end(struct control_client *client, const struct session_fault *fault)
{
    client->dialog.stage = CLIENT_AWAITS_GREETING; /* there is no session left to stop */
    client->plan.ended(client->run, fault);
}

static void end_by_errno(struct control_client *client, int cause)
{
    struct session_fault fault = {.fault = fault_of_errno(cause)};
    if (fault.fault == FAULT_CLOSED)
        error_write(&fault.error, "the server closed the connection before %s",
                    awaited[client->dialog.stage]);
    else
        error_write(&fault.error, "%s", socket_cause_text(cause));
    end(client, &fault);
}

static int64_t answer_wait(const struct control_client *client)
{
    return max_of(ANSWER_WAIT, client->run->settings->timeout_ms * MILLISECOND);
}

static void on_deadline(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct control_client *client = context;
    struct session_fault fault = {.fault = FAULT_DEAD_HOST};
    error_write(&fault.error, "waited %g s for %s", (double)answer_wait(client) / SECOND,
                client->dialog.stage == CLIENT_AWAITS_GREETING ? "a connection and a greeting"
                                                               : awaited[client->dialog.stage]);
    end(client, &fault);
}

static void send_message(struct control_client *client, const struct twamp_message *message)
{
    int cause = twamp_stream_send(&client->stream, message);
    if (cause)
        end_by_errno(client, cause);
    else
        loop_timer_at(client->deadline, clock_now() + answer_wait(client));
}

static void on_derived(const uint8_t *derived, void *context)
{
    struct control_client *client = context;
    struct session_fault fault = {.fault = FAULT_CONNECTION, .refused = true};
    struct twamp_message answer;
    client->derivation = NULL;
    if (client_dialog_set_up(&client->dialog, client->plan.key, derived, &answer, &fault.error))
        send_message(client, &answer);
    else
        end(client, &fault);
}

static void derive_key(struct control_client *client)
{
    struct session_fault fault = {.fault = FAULT_SHORTAGE};
    struct background *background = worker_background(client->run->worker, &fault.error);
    struct shared_key key;
    client->key_generation = keyring_generation();
    if (!background || !keyring_find(client->plan.key, &key, &fault.error)) {
        fault.fault = background ? FAULT_CONNECTION : FAULT_SHORTAGE;
        end(client, &fault);
        return;
    }
    client->key_serial = key.serial;
    client->derivation =
        key_derivation_start(background, &key, &client->dialog.greeting, on_derived, client);
    key_wipe(&key);
    /* Many runs may be waiting for their keys, and that is no fault of the server's. */
    loop_timer_at(client->deadline, CLOCK_NEVER);
}

static void on_readable(evutil_socket_t fd UNUSED, short what UNUSED, void *context)
{
    struct control_client *client = context;
    struct client_dialog *dialog = &client->dialog;
    struct session_fault fault = {.fault = FAULT_CONNECTION};
    struct twamp_message answer;
    int cause = twamp_stream_read(&client->stream, client_dialog_wants(dialog));
    if (cause == EAGAIN)
        return;
    fault.refused = dialog->stage != CLIENT_TESTING;
    if (cause) {
        end_by_errno(client, cause);
    } else if (!client_dialog_take(dialog, client->stream.partial.octets, &answer, &fault.error)) {
        end(client, &fault);
    } else if (dialog->stage == CLIENT_AWAITS_KEY) {
        derive_key(client);
    } else if (dialog->stage == CLIENT_TESTING) {
        loop_timer_at(client->deadline, CLOCK_NEVER);
        client->plan.started(client->run, dialog);
    } else {
        send_message(client, &answer);
    }
}

/* Addresses of zero stand for those of the control connection, which is right behind a NAT too.
 * Our own port is as likely as any to be free at the server. */
static struct twamp_request request_of(const struct run *run, const struct control_plan *plan)
{
    struct address anywhere = {.any.sa_family = run->options.family};
    address_set_port(&anywhere, plan->sender_port);
    return (struct twamp_request){
        .sender = anywhere,
        .receiver = anywhere,
        .padding = run->settings->size_max - (uint32_t)test_request_size(plan->mode),
        .start_time = stamp_to_ntp(clock_wall()),
        .timeout = run->settings->timeout_ms * MILLISECOND,
        .dscp = run->settings->dscp,
    };
}

struct control_client *control_client_open(struct run *run, const struct control_plan *plan,
                                           struct session_fault *fault)
{
    int fd;
    *fault = (struct session_fault){.fault = FAULT_CONNECTION};
    if (plan->mode != TWAMP_OPEN && !keyring_find(plan->key, NULL, &fault->error))
        return NULL;
    fault->fault = run_connect_port(run, plan->server_port, &fd, &fault->error);
    if (fault->fault)
        return NULL;
    struct control_client *client = alloc_zero(1, sizeof *client);
    client->run = run;
    client->plan = *plan;
    client->dialog = (struct client_dialog){.mode = plan->mode, .request = request_of(run, plan)};
    twamp_stream_open(&client->stream, run->worker->loop, fd, on_readable, client);
    client->deadline = evtimer_new(run->worker->loop, on_deadline, client);
    loop_timer_at(client->deadline, clock_now() + answer_wait(client));
    return client;
}

void control_client_close(struct control_client *client)
{
    struct twamp_message stop;
    if (!client)
        return;
    if (client->dialog.stage == CLIENT_TESTING) {
        client_dialog_stop(&client->dialog, &stop);
        twamp_stream_send(&client->stream, &stop);
    }
    key_derivation_cancel(client->derivation);
    client_dialog_release(&client->dialog);
    twamp_stream_close(&client->stream);
    event_free(client->deadline);
    free(client);
}

bool control_client_lost_key(struct control_client *client)
{
    if (!client->key_serial || client->key_generation == keyring_generation())
        return false;
    client->key_generation = keyring_generation();
    return !keyring_has(client->key_serial);
}

void control_client_doubt(struct control_client *client, bool doubts)
{
    twamp_stream_doubt(&client->stream, doubts);
}

bool control_client_lost_address(const struct control_client *client)
{
    struct address local = twamp_stream_local(&client->stream);
    struct address source = {0};
    return !socket_find_source(&client->run->options, &client->run->peer, &source) &&
           !address_same_host(&source, &local);
}
