#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "osi/frr/circuits.h"
#include "osi/frr/view.h"

#define NET "  Net: 49.0001.0000.0000.0001.00\n"
#define PATHS(level) "IS-IS paths to level-" #level " routers that speak IP\n"
#define DATABASE(level) "IS-IS Level-" #level " link-state database:\n"
#define LSP(id, bits, area)                                                                        \
    id ".00-00   115   0x00000004  0xb6b4    1166    " bits "\n  Area Address: " area "\n"
#define END "    3 LSPs\n"
#define NAMES "1 0000.0000.0002 b\n1 0000.0000.0003 c\n2 0000.0000.0004 d\n * 0000.0000.0001 a\n"
#define VIA_B " via 49.0001.0000.0000.0002.00 eth0 "

static struct error problem;

static struct frr_view *view_of(const char *const outputs[FRR_COMMAND_COUNT])
{
    struct frr_view *view = frr_view_create();
    for (enum frr_command command = 0; command < FRR_COMMAND_COUNT; command++) {
        char *text = alloc_text(outputs[command] ? outputs[command] : "");
        for (char *rest = text, *line; (line = strsep(&rest, "\n"));)
            frr_view_read(view, command, line);
        free(text);
    }
    return view;
}

/* A line for each route: prefix, next hop, interface, metric, and the last octet of the MAC. */
static const char *routes_of(const char *const outputs[FRR_COMMAND_COUNT])
{
    static char text[1024];
    struct frr_view *view = view_of(outputs);
    struct frr_routes routes = frr_view_routes(view, &problem);
    text[0] = '\0';
    for (const struct osi_route *route = routes.items; routes.count--; route++) {
        char prefix[NSAP_TEXT_SIZE];
        char hop[NSAP_TEXT_SIZE];
        snprintf(text + strlen(text), sizeof text - strlen(text), "%s via %s %s %d %d\n",
                 nsap_format(&route->prefix, prefix), nsap_format(&route->next_hop, hop),
                 route->interface, route->metric, route->mac.octets[MAC_SIZE - 1]);
    }
    free(routes.items);
    frr_view_destroy(view);
    return text;
}

#define ROUTES_OF(...) routes_of((const char *const[FRR_COMMAND_COUNT]){__VA_ARGS__})

static void level_1_gives_systems_and_the_nearest_way_out(void **state UNUSED)
{
    assert_string_equal(
        ROUTES_OF(NET,
                  PATHS(1) "a\n"
                           "b TE-IS 10 b eth0 a(4)\n"
                           "           c eth1 a(4)\n"
                           "b pseudo_TE-IS 5 b eth0 b(4)\n"
                           "10.0.1.0/24 IP TE 20 b eth0 b(4)\n"
                           "c IS 20 b eth0 b(4)\n"
                           "0000.0000.0009 TE-IS 30 b eth0 c(4)\n",
                  " b\n    Interface: eth1, Level: 1, State: Up, Expires in 10s\n"
                  "    SNPA: 0200.0000.0005, LAN id: a.02\n"
                  " b\n    Interface: eth0, Level: 1, State: Up, Expires in 10s\n"
                  "    SNPA: 0200.0000.0007, LAN id: a.03\n",
                  DATABASE(1) LSP("b", "1/0/1", "49.0001") LSP("c", "1/0/0", "49.0001")
                      LSP("0000.0000.0009", "1/0/0", "49.0001") LSP("d", "1/0/0", "49.0001") END,
                  NAMES),
        "00" VIA_B "20 7\n"
        "49.0001.0000.0000.0002" VIA_B "10 7\n"
        "49.0001.0000.0000.0003" VIA_B "20 7\n"
        "49.0001.0000.0000.0009" VIA_B "30 7\n");
    assert_string_equal(problem.text, "");
}

static void level_2_gives_each_area_by_its_nearest_router(void **state UNUSED)
{
    assert_string_equal(
        ROUTES_OF(NET,
                  PATHS(2) "b TE-IS 10 b eth0 a(4)\n"
                           "d TE-IS 4261412864 b eth0 b(4)\n"
                           "c TE-IS 20 b eth0 b(4)\n",
                  " b\n    Interface: eth0, Level: 2, State: Up, Expires in 10s\n"
                  "    SNPA: 2020.2020.2020\n",
                  DATABASE(2) LSP("b", "0/0/0", "49.0001") LSP("c", "0/0/0", "49.0002")
                      LSP("d", "0/0/0", "49.0002") "  Area Address: 49.0003\n" END,
                  NAMES),
        "49.0002" VIA_B "20 0\n"
        "49.0003" VIA_B "2147483647 0\n"
        "49.0001.0000.0000.0002" VIA_B "10 0\n");
}

static void a_router_of_both_levels_takes_no_default_route(void **state UNUSED)
{
    assert_string_equal(
        ROUTES_OF(NET, PATHS(1) "b TE-IS 10 b eth0 a(4)\n" PATHS(2) "b TE-IS 10 b eth0 a(4)\n", "",
                  DATABASE(1) LSP("b", "1/0/0", "49.0001") END DATABASE(2)
                      LSP("b", "0/0/0", "49.0001") END,
                  NAMES),
        "49.0001.0000.0000.0002" VIA_B "10 0\n");
}

static void names_that_an_lsp_id_cuts_alike_are_told_apart(void **state UNUSED)
{
    assert_string_equal(
        ROUTES_OF(NET,
                  PATHS(2) "core-router-no-1 TE-IS 10 core-router-no-1 eth0 a(4)\n"
                           "core-router-no-2 TE-IS 20 core-router-no-1 eth0 core-router-no-1(4)\n",
                  "",
                  DATABASE(2) LSP("core-router-no", "0/0/0",
                                  "49.0005") "  Hostname: "
                                             "core-router-no-1\n" LSP(
                                                 "core-router-no", "0/0/0",
                                                 "49.0006") "  Hostname: core-router-no-2\n" END,
                  "2 0000.0000.0002 core-router-no-1\n2 0000.0000.0003 core-router-no-2\n"),
        "49.0005 via 49.0005.0000.0000.0002.00 eth0 10 0\n"
        "49.0006 via 49.0005.0000.0000.0002.00 eth0 20 0\n");
}

static void routers_of_one_name_are_reported_and_never_guessed(void **state UNUSED)
{
    assert_string_equal(ROUTES_OF(NET, PATHS(1) "b IS 10 b eth0 a(4)\nfrr IS 20 b eth0 b(4)\n", "",
                                  DATABASE(1) LSP("b", "0/0/0", "49.0001")
                                      LSP("frr", "0/0/0", "49.0001") END,
                                  NAMES "1 0000.0000.0007 frr\n1 0000.0000.0008 frr\n"),
                        "49.0001.0000.0000.0002" VIA_B "10 0\n");
    assert_contains(problem.text, "several routers are named \"frr\"");
}

static void indented_rows_are_read_alike(void **state UNUSED)
{
    assert_string_equal(ROUTES_OF(NET,
                                  PATHS(1) " Vertex  Type   Metric  Next-Hop  Interface  Parent\n"
                                           " ------------------------------------------------\n"
                                           " a\n"
                                           " b       TE-IS  10      b         eth0       a(4)\n"
                                           "                        c         eth1       a(4)\n",
                                  "", DATABASE(1) LSP("b", "0/0/0", "49.0001") END, NAMES),
                        "49.0001.0000.0000.0002" VIA_B "10 0\n");
}

static void neighbours_without_a_path_are_reported(void **state UNUSED)
{
    const char *paths = PATHS(1) "b|IS|10|b|eth0|a(4)\n";
    assert_string_equal(ROUTES_OF(NET, paths, " b\n  Interface: eth0, Level: 1, State: Up, E"), "");
    assert_contains(problem.text, "has neighbours, but no path");
    ROUTES_OF(NET, paths, " b\n  Interface: eth0, Level: 1, State: Initializing, E");
    assert_string_equal(problem.text, "");
}

static uint32_t stamp_of(const char *summary)
{
    struct frr_view *view = view_of((const char *const[FRR_COMMAND_COUNT]){summary});
    uint32_t stamp = frr_view_stamp(view);
    frr_view_destroy(view);
    return stamp;
}

static void the_stamp_follows_the_path_computations_alone(void **state UNUSED)
{
    uint32_t stamp = stamp_of(NET "Up time : 00:00:03 ago\n  run count : 4\n");
    assert_int_equal(stamp, stamp_of(NET "Up time : 00:00:04 ago\n  run count : 4\n"));
    assert_int_not_equal(stamp, stamp_of(NET "Up time : 00:00:03 ago\n  run count : 5\n"));
    assert_int_equal(FRR_NO_STAMP, stamp_of(NET "Up time : 00:00:03 ago\n  runs : 5\n"));
}

static void the_area_has_the_routers_that_get_a_route_and_the_level_1_lsps(void **state UNUSED)
{
    struct frr_view *view = view_of((const char *const[FRR_COMMAND_COUNT]){
        NET, PATHS(1) "c IS 10 c eth0 a(4)\n" PATHS(2) "b IS 7 b eth1 a(4)\nd IS 9 b eth1 b(4)\n",
        "",
        DATABASE(1)
            LSP("c", "0/0/0", "49.0001") "c.02-01 51 0x00000001 0x922f 1131 1/0/0\n" END DATABASE(2)
                LSP("b", "0/0/0", "49.0001") LSP("d", "0/0/0", "49.0002") END,
        NAMES});
    struct area area = frr_view_area(view);
    assert_int_equal(area.own_id.octets[5], 1);
    assert_int_equal(area.router_count, 2);
    assert_true(area.routers[0].way.metric == 7 && area.routers[1].way.metric == 10);
    assert_int_equal(area.lsp_count, 2);
    assert_true(area_has_lsp(&area, area_lsp_mark(1, 0x922f, 51)));
    area_release(&area);
    frr_view_destroy(view);
}

#define CIRCUIT(name, state, neighbors)                                                            \
    "  Interface: " name ", State: " state ", Circuit Id: 0x2\n"                                   \
    "      Metric: 10, Active neighbors: " #neighbors "\n"
#define LINK_LOCAL "    IPv6 Link-Locals:\n      fe80::1/64\n"

static size_t warnings(struct circuits *circuits, const char *output, bool ipv6, int64_t seconds)
{
    char *text = alloc_text(output);
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));)
        circuits_read(circuits, line);
    free(text);
    return circuits_judge(circuits, ipv6, seconds * SECOND);
}

static void a_link_without_addresses_is_warned_of_once(void **state UNUSED)
{
    const char *output = CIRCUIT("bare", "Up, Active", 0) CIRCUIT("maybe", "Up, Active", 0)
        LINK_LOCAL CIRCUIT("v6", "Up, Active", 1) LINK_LOCAL CIRCUIT("lo", "Up, Passive", 0)
            CIRCUIT("down", "Down, Active", 0)
                CIRCUIT("v4", "Up, Active", 0) "    IP Prefix(es):\n";
    struct circuits circuits = {0};
    assert_int_equal(warnings(&circuits, output, true, 1), 0);
    assert_int_equal(warnings(&circuits, output, true, 4), 1);
    assert_int_equal(warnings(&circuits, output, true, 30), 0);
    assert_int_equal(warnings(&circuits, output, true, 31), 1);
    assert_int_equal(warnings(&circuits, output, true, 99), 0);
    assert_int_equal(warnings(&circuits, "", false, 100), 0);
    assert_int_equal(warnings(&circuits, output, false, 101), 0);
    assert_int_equal(warnings(&circuits, output, false, 104), 2);
    for (int64_t seconds = 200; seconds < 400; seconds += 100)
        assert_int_equal(
            warnings(&circuits, CIRCUIT("v6", "Up, Active", 0) LINK_LOCAL, true, seconds), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(level_1_gives_systems_and_the_nearest_way_out),
        cmocka_unit_test(level_2_gives_each_area_by_its_nearest_router),
        cmocka_unit_test(a_router_of_both_levels_takes_no_default_route),
        cmocka_unit_test(names_that_an_lsp_id_cuts_alike_are_told_apart),
        cmocka_unit_test(routers_of_one_name_are_reported_and_never_guessed),
        cmocka_unit_test(indented_rows_are_read_alike),
        cmocka_unit_test(neighbours_without_a_path_are_reported),
        cmocka_unit_test(the_stamp_follows_the_path_computations_alone),
        cmocka_unit_test(the_area_has_the_routers_that_get_a_route_and_the_level_1_lsps),
        cmocka_unit_test(a_link_without_addresses_is_warned_of_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
