/* Any octets as a client's stream, as a server's, and as a test packet. The first octet picks the
 * mode. With a key, the rest is the plain text of a peer that has it, so that it passes the HMACs.
 */
#include <assert.h>
#include <stdlib.h>

#include "base/bytes.h"
#include "tests/fuzz/fuzz.h"
#include "traf/twamp/client_dialog.h"
#include "traf/twamp/server_dialog.h"
#include "traf/twamp/test_packet.h"

static const uint8_t derived[AES_SIZE] = {1};

static enum server_demand serve(struct server_dialog *server, const uint8_t *octets,
                                struct twamp_message *answer)
{
    enum server_demand demand = server_dialog_take(server, octets, answer, &(struct error){""});
    if (demand == DEMAND_SET_UP && !server_dialog_admit(server, derived, 1, answer))
        return DEMAND_CLOSE;
    if (demand == DEMAND_SESSION) {
        assert(server->request.timeout >= 0 && server->request.dscp < 64);
        server_dialog_grant(server, (struct twamp_grant){.port = 1}, answer);
    }
    return demand;
}

/* False once the server would close. */
static bool feed_server(struct server_dialog *server, struct reader input)
{
    struct twamp_message answer;
    for (const uint8_t *octets; (octets = reader_take(&input, server_dialog_wants(server)));)
        if (serve(server, octets, &answer) == DEMAND_CLOSE)
            return false;
    return true;
}

static bool feed_client(struct client_dialog *client, struct reader input)
{
    struct twamp_message message;
    struct twamp_message answer;
    struct error error;
    for (const uint8_t *octets; (octets = reader_take(&input, client_dialog_wants(client)));) {
        memcpy(message.octets, octets, client_dialog_wants(client));
        if (!client_dialog_take(client, message.octets, &answer, &error) ||
            (client->stage == CLIENT_AWAITS_KEY &&
             !client_dialog_set_up(client, "key", derived, &answer, &error)))
            return false;
    }
    return true;
}

static void try_strangers(enum twamp_mode mode, struct reader input)
{
    struct server_dialog server = {0};
    struct client_dialog client = {.mode = mode, .request.sender.any.sa_family = AF_INET};
    server_dialog_greet(&server, TWAMP_SECURITY_MODES, &(struct twamp_message){0});
    feed_server(&server, input);
    feed_client(&client, input);
    assert(!server.admitted || server.security == TWAMP_OPEN);
    assert(client.stage < CLIENT_AWAITS_START_ACK || mode == TWAMP_OPEN);
    server_dialog_release(&server);
    client_dialog_release(&client);
}

/* Our own client sets the connection up, and then seals the input's commands. */
static void try_commands(enum twamp_mode mode, struct reader input)
{
    struct server_dialog server = {0};
    struct client_dialog client = {.mode = mode};
    struct twamp_message asked;
    struct twamp_message answer;
    struct error error;
    server_dialog_greet(&server, TWAMP_SECURITY_MODES, &answer);
    client_dialog_take(&client, answer.octets, &asked, &error);
    if (mode != TWAMP_OPEN)
        client_dialog_set_up(&client, "key", derived, &asked, &error);
    serve(&server, asked.octets, &answer);
    assert(server.admitted);
    for (bool open = true; open && reader_left(&input) >= REQUEST_SESSION_SIZE;) {
        bool is_request = input.data[input.at] == COMMAND_REQUEST_TW_SESSION;
        asked.length = is_request ? REQUEST_SESSION_SIZE : SHORT_MESSAGE_SIZE;
        memcpy(asked.octets, reader_take(&input, asked.length), asked.length);
        control_cipher_seal(&client.sends, &asked);
        open = feed_server(&server, reader_of(asked.octets, asked.length));
        assert(open || !is_request);
    }
    server_dialog_release(&server);
    client_dialog_release(&client);
}

static void try_packet(enum twamp_mode mode, struct reader input)
{
    struct test_cipher cipher;
    uint8_t base[STAMP_SIZE];
    test_cipher_open(&cipher, mode, &(struct session_keys){0}, derived);
    bool good = test_request_read(&cipher, input.data, input.size, base);
    good |= test_reply_read(&cipher, input.data, input.size, base);
    assert(!good || mode == TWAMP_OPEN);
    test_cipher_close(&cipher);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    enum twamp_mode mode = 1U << data[0] % 3;
    struct reader input = reader_of(data + 1, size - 1);
    try_strangers(mode, input);
    try_commands(mode, input);
    try_packet(mode, input);
    return 0;
}
