/* Sends one request at a time to loopback, and prints how many were answered a second.
 *
 *     request_driver udp|tcp PORT COUNT password WORD | key NAME HEX | octets HEX REPLY-LENGTH
 *
 * The first two ask a HEMP agent for system.name. The last repeats a captured SNMP request. All
 * requests are made before the clock starts and all replies checked after it stops, so that no
 * manager's library is in the figure. */
#include <err.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/net.h"
#include "base/text.h"
#include "hemp/codec/message.h"

#define OCTETS_MAX 512

struct exchange {
    struct ber_writer request;
    uint8_t reply[OCTETS_MAX];
    size_t length;
};

static void make_hemp(struct ber_writer *out, int64_t id, const char *password,
                      const struct seal_key *key)
{
    message_begin(out, &(struct message_head){
                           .id = id,
                           .proof = key ? MESSAGE_BY_ENCRYPTION : MESSAGE_BY_PASSWORD,
                           .password = password,
                           .password_length = strlen(password),
                       });
    ber_open(out, BER_CONTEXT | 1);
    ber_put(out, BER_CONTEXT | 1, NULL, 0);
    ber_close(out);
    ber_put_integer(out, WIRE_OPERATION, WIRE_GET);
    message_end(out, key, clock_wall() / MILLISECOND);
}

static bool is_hemp_reply(struct exchange *exchange, int64_t id, const struct seal_key *key)
{
    struct message message;
    struct wire_error failure;
    return message_read_leader(&message, exchange->reply, exchange->length, &failure) &&
           (!key || message_unseal(&message, key, &failure)) &&
           message_read_body(&message, &failure) && message.type == MESSAGE_REPLY &&
           message.id == id;
}

static int connect_to(const char *transport, uint16_t port)
{
    struct address address;
    struct timeval patience = {.tv_sec = 5};
    bool tcp = strcmp(transport, "tcp") == 0;
    int fd = socket(AF_INET, tcp ? SOCK_STREAM : SOCK_DGRAM, 0);
    address_from_host("127.0.0.1", port, &address);
    if (fd < 0 || connect(fd, &address.any, address_length(&address)) != 0 ||
        setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) != 0 ||
        (tcp && !net_option(fd, IPPROTO_TCP, TCP_NODELAY, 1)))
        err(1, "cannot connect");
    return fd;
}

static double run(int fd, struct exchange *exchanges, size_t count)
{
    int64_t start = clock_now();
    for (struct exchange *each = exchanges; each < exchanges + count; each++) {
        ssize_t length = send(fd, each->request.data, each->request.length, 0);
        if (length < 0 || (length = recv(fd, each->reply, sizeof each->reply, 0)) <= 0)
            err(1, "no reply");
        each->length = (size_t)length;
    }
    return (double)count * SECOND / (double)(clock_now() - start);
}

int main(int argc, char **argv)
{
    if (argc < 6 || argc != (strcmp(argv[4], "password") == 0 ? 6 : 7))
        errx(2, "the usage is at the top of bench/request_driver.c");
    bool captured = strcmp(argv[4], "octets") == 0;
    struct seal_key named;
    struct seal_key *key = strcmp(argv[4], "key") == 0 ? &named : NULL;
    struct error error;
    uint8_t octets[OCTETS_MAX];
    size_t length = 0;
    if ((key && !seal_key_parse(key, argv[5], argv[6], &error)) ||
        (captured && !text_unhex(argv[5], octets, sizeof octets, &length)))
        errx(2, "bad hex");

    size_t count = strtoul(argv[3], NULL, 10);
    int64_t first_id = clock_wall();
    struct exchange *exchanges = alloc_zero(count, sizeof *exchanges);
    for (size_t i = 0; i < count; i++) {
        if (captured)
            ber_put_raw(&exchanges[i].request, octets, length);
        else
            make_hemp(&exchanges[i].request, first_id + (int64_t)i, argv[5], key);
    }
    double rate = run(connect_to(argv[1], (uint16_t)strtoul(argv[2], NULL, 10)), exchanges, count);
    for (size_t i = 0; i < count; i++) {
        if (captured ? exchanges[i].length != strtoul(argv[6], NULL, 10)
                     : !is_hemp_reply(&exchanges[i], first_id + (int64_t)i, key))
            errx(1, "reply %zu is wrong", i);
        ber_writer_release(&exchanges[i].request);
    }
    free(exchanges);
    printf("%.0f\n", rate);
    return 0;
}
