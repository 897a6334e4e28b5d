/* The time limits of a connection. The linker sends clock_now here, so that minutes can pass. */
#include "tests/unit/unit.h"

#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/loop.h"
#include "hemp/server/connection_pool.h"

static int64_t now = SECOND;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
int64_t __wrap_clock_now(void);
int64_t __wrap_clock_now(void)
{
    return now;
}

/* The sockets here are not TCP, so its times are made up: milliseconds ago. */
static struct tcp_info tcp;

int __wrap_getsockopt(int fd, int level, int name, void *value, socklen_t *size);
int __wrap_getsockopt(int fd UNUSED, int level, int name, void *value, socklen_t *size UNUSED)
{
    if (level != IPPROTO_TCP || name != TCP_INFO || !tcp.tcpi_last_data_sent)
        return -1;
    memcpy(value, &tcp, sizeof tcp);
    return 0;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

struct world {
    struct credentials credentials;
    struct tree tree;
    struct request_auth auth;
    struct connection_pool pool;
    int manager; /* the far end of the one connection */
};

static int begin(void **state)
{
    static struct tree_node *nothing[] = {NULL};
    static struct tree_node root = {0, "root", TREE_DICT, .children = nothing};
    static struct world world;
    struct error error;
    int ends[2];
    world = (struct world){.tree.root = &root};
    tcp = (struct tcp_info){0};
    credentials_add_password(&world.credentials, "pw", false, &error);
    world.auth = request_auth_of(&world.tree, &world.credentials);
    connection_pool_init(&world.pool, loop_create(&error), &world.auth);
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends), 0);
    connection_pool_accept(ends[0], &(struct address){.v4.sin_family = AF_INET}, &world.pool);
    world.manager = ends[1];
    *state = &world;
    return 0;
}

static int end(void **state)
{
    struct world *world = *state;
    connection_pool_release(&world->pool);
    event_base_free(world->pool.loop);
    return close(world->manager);
}

/* Whether the connection is still open after that long. */
static bool survives(struct world *world, int64_t span)
{
    struct stream_connection *connection = TAILQ_FIRST(&world->pool.connections);
    now += span;
    /* libevent keeps real time, so a needless wake-up must make the connection set its timer. */
    event_active(connection->phase == PHASE_READING ? connection->readable : connection->writable,
                 0, 0);
    event_base_loop(world->pool.loop, EVLOOP_NONBLOCK);
    return !TAILQ_EMPTY(&world->pool.connections);
}

static void send_requests(struct world *world, const char *password, size_t count)
{
    struct ber_writer one = {0};
    struct ber_writer all = {0};
    message_begin(&one, &(struct message_head){.proof = MESSAGE_BY_PASSWORD,
                                               .password = password,
                                               .password_length = strlen(password)});
    message_end(&one, NULL, 0);
    while (count-- > 0)
        ber_put_raw(&all, one.data, one.length);
    assert_int_equal(write(world->manager, all.data, all.length), all.length);
    ber_writer_release(&one);
    ber_writer_release(&all);
}

static void a_trickle_does_not_put_off_the_deadline(void **state)
{
    struct world *world = *state;
    char reply[256];
    assert_int_equal(write(world->manager, "\xa0\x7f", 2), 2);
    for (int64_t passed = SECOND; passed <= LIMIT_REQUEST_TIME; passed += SECOND) {
        assert_int_equal(write(world->manager, "", 1), 1);
        assert_int_equal(survives(world, SECOND), passed < LIMIT_REQUEST_TIME);
    }
    ssize_t length = read(world->manager, reply, sizeof reply);
    assert_true(length > 0 && memmem(reply, (size_t)length, "limit of 10 s", 13));
}

static void nor_does_a_flood_of_guesses(void **state)
{
    struct world *world = *state;
    send_requests(world, "guess", 1);
    assert_true(survives(world, 0));
    send_requests(world, "guess", 1000);
    assert_false(survives(world, 4 * SECOND));
    assert_int_equal(world->auth.counters.authentication_failures, 2);
}

static void a_manager_may_be_idle_for_long(void **state)
{
    struct world *world = *state;
    send_requests(world, "pw", 1);
    assert_true(survives(world, 0));
    assert_true(survives(world, LIMIT_IDLE_TIME - SECOND));
    assert_false(survives(world, SECOND));
    assert_int_equal(world->auth.counters.dropped_connections, 0);
}

static void fill_the_socket(struct world *world)
{
    send_requests(world, "pw", 5000);
    assert_true(survives(world, 0));
    while (survives(world, LIMIT_STALL_TIME - SECOND) &&
           TAILQ_FIRST(&world->pool.connections)->active_at == now)
        continue; /* the socket still had room */
}

static void a_reply_may_stay_unread_for_a_while(void **state)
{
    struct world *world = *state;
    fill_the_socket(world);
    assert_int_equal(world->auth.counters.dropped_connections, 0);
    assert_false(survives(world, SECOND));
    assert_int_equal(world->auth.counters.dropped_connections, 1);
}

static void a_slow_path_is_no_stall_but_a_closed_window_is(void **state)
{
    struct world *world = *state;
    fill_the_socket(world);
    tcp = (struct tcp_info){.tcpi_last_data_sent = 15000, .tcpi_last_ack_recv = 15000};
    for (int minutes = 0; minutes < 100; minutes++)
        assert_true(survives(world, LIMIT_STALL_TIME));
    tcp = (struct tcp_info){.tcpi_last_data_sent = 290000, .tcpi_last_ack_recv = 1};
    assert_true(survives(world, LIMIT_SLOW_STALL_TIME));
    tcp.tcpi_last_data_sent += 10000;
    assert_false(survives(world, 10 * SECOND));
}

static void data_sent_to_a_dead_manager_is_no_progress(void **state)
{
    struct world *world = *state;
    fill_the_socket(world);
    tcp = (struct tcp_info){.tcpi_last_data_sent = 1, .tcpi_last_ack_recv = 60000};
    assert_false(survives(world, SECOND));
}

static void a_manager_is_not_idle_while_the_kernel_sends_its_reply(void **state)
{
    struct world *world = *state;
    send_requests(world, "pw", 1);
    assert_true(survives(world, 0));
    tcp = (struct tcp_info){.tcpi_last_data_sent = 1000, .tcpi_last_ack_recv = 1000};
    assert_true(survives(world, LIMIT_IDLE_TIME));
    tcp = (struct tcp_info){.tcpi_last_data_sent = 300000, .tcpi_last_ack_recv = 300000};
    assert_false(survives(world, LIMIT_IDLE_TIME));
}

#define IN_WORLD(test) cmocka_unit_test_setup_teardown(test, begin, end)

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_WORLD(a_trickle_does_not_put_off_the_deadline),
        IN_WORLD(nor_does_a_flood_of_guesses),
        IN_WORLD(a_manager_may_be_idle_for_long),
        IN_WORLD(a_reply_may_stay_unread_for_a_while),
        IN_WORLD(a_slow_path_is_no_stall_but_a_closed_window_is),
        IN_WORLD(data_sent_to_a_dead_manager_is_no_progress),
        IN_WORLD(a_manager_is_not_idle_while_the_kernel_sends_its_reply),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
