/* Real sockets on loopback are flooded. What was sent and never read is the right count. */
#include "tests/unit/unit.h"

#include <poll.h>
#include <unistd.h>

#include "base/net.h"
#include "base/overflow.h"

#define BATCH_MAX 64

struct pair {
    int sender, receiver;
    struct overflow overflow;
};

static struct pair open_pair(const char *host, int buffer)
{
    struct address address;
    struct error error;
    socklen_t length = sizeof address;
    address_from_host(host, 0, &address);
    struct pair pair = {.sender = socket(address.any.sa_family, SOCK_DGRAM, 0),
                        .receiver = net_listen(&address, SOCK_DGRAM, &error)};
    if (pair.receiver < 0)
        skip(); /* no such family here */
    net_option(pair.receiver, SOL_SOCKET, SO_RCVBUF, buffer);
    assert_int_equal(getsockname(pair.receiver, &address.any, &length), 0);
    assert_int_equal(connect(pair.sender, &address.any, length), 0);
    return pair;
}

/* Reads as an event loop would, until `expected` are read or dropped, or nothing more comes. */
static size_t drain(struct pair *pair, unsigned batch, size_t expected)
{
    size_t read = 0;
    struct pollfd readable = {.fd = pair->receiver, .events = POLLIN};
    while (poll(&readable, 1, read + pair->overflow.total < expected ? 2000 : 0) > 0) {
        struct mmsghdr messages[BATCH_MAX] = {0};
        int count = recvmmsg(pair->receiver, messages, batch, MSG_TRUNC, NULL);
        size_t octets = 0;
        assert_true(count > 0);
        for (int i = 0; i < count; i++)
            octets += messages[i].msg_len;
        overflow_note_batch(&pair->overflow, pair->receiver, count, octets, count == (int)batch);
        read += count;
    }
    return read;
}

static void flood_twice(const char *host, int buffer, size_t size, unsigned batch)
{
    static const char payload[65000];
    struct pair pair = open_pair(host, buffer);
    size_t flood = 2 * (size_t)buffer / (size + 500) + 10;
    size_t unread = 0;
    for (int round = 0; round < 2; round++) {
        for (size_t i = 0; i < flood; i++)
            assert_int_equal(send(pair.sender, payload, size, 0), size);
        unread += flood;
        unread -= drain(&pair, batch, unread);
        assert_true(unread > 0);
        assert_int_equal(pair.overflow.total, unread);
    }
    close(pair.sender);
    close(pair.receiver);
}

static void every_drop_of_a_full_socket_is_counted(void **host)
{
    static const int buffers[] = {2000, 30000, 212992, 2 << 20};
    static const size_t sizes[] = {0, 200, 1472, 1700, 8000, 65000};
    for (size_t buffer = 0; buffer < COUNT_OF(buffers); buffer++)
        for (size_t size = 0; size < COUNT_OF(sizes); size++)
            for (unsigned batch = 1; batch <= BATCH_MAX; batch *= 8)
                flood_twice(*host, buffers[buffer], sizes[size], batch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(every_drop_of_a_full_socket_is_counted, "127.0.0.1"),
        cmocka_unit_test_prestate(every_drop_of_a_full_socket_is_counted, "::1"),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
