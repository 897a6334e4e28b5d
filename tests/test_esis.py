"""ES-IS: hellos, holding times, redirects, and the address translation tables."""

import signal

import pytest

from lab import osi, program, snmp, wait_for
from lab.clnping import ping, run
from lab.osi import (ALL_ES, ALL_IS, DATA, ECHO_REQUEST, ECHO_RESPONSE, ERROR, ESH, ISH, REDIRECT,
                     clnp, nsap, octets)

OWN, PEER, ROUTER, FAR = nsap(1), nsap(2), nsap(3), nsap(9, area=2)
NET_TO_MEDIA, MEDIA_TO_NET = f"{snmp.CLNS}.1.23.1", f"{snmp.CLNS}.1.24.1"
MAC_A, MAC_B = octets("02:00:00:00:00:0a"), octets("02:00:00:00:00:0b")


def start(lab, config="", **options):
    peer = lab.host()
    lab.link("eth0", peer, "eth0")
    wire = osi.Wire(peer, "eth0")
    agent = lab.agent(f"osi address {OWN} interface eth0\n{config}\n{snmp.EMBEDDED}", **options)
    return agent, wire, osi.mac_of(lab, "eth0"), snmp.Manager(lab)


def way_to(wire, mac, destination):
    """The MAC address to which the agent sends for a destination, when a stranger asks for it."""
    stranger = octets("02:00:00:00:00:ee")
    wire.send(mac, clnp(OWN, destination), sender=stranger)
    to = wire.expect(ECHO_RESPONSE).to
    return None if to == stranger else to


def test_an_end_system_greets_and_follows_its_router(lab):
    agent, wire, mac, manager = start(lab, f"osi address {FAR} interface lo")
    hello = wire.expect(ESH)
    assert (hello.to, hello.raw) == (ALL_IS, osi.end_system_hello(OWN, FAR))

    wire.send(ALL_IS, osi.end_system_hello(PEER))
    assert way_to(wire, mac, PEER) is None, "hellos to routers are not for an end system"
    wire.send(ALL_ES, clnp(OWN, PEER))
    assert wire.expect(ESH, lambda pdu: pdu.to == wire.mac), "the owner answers a query"
    wire.expect(ECHO_RESPONSE)

    every_second = osi.option(0xC6, b"\0\1")
    wire.send(ALL_ES, osi.router_hello(ROUTER, options=every_second), sender=MAC_A)
    assert wire.expect(ESH, lambda pdu: pdu.to == MAC_A).hold == 3
    assert way_to(wire, mac, PEER) == MAC_A
    routes = manager.walk(snmp.ROUTE)
    for prefix, kind in (("00", 4), (ROUTER, 3)):
        assert [routes[f"{column}.{snmp.index(prefix)}"] for column in (7, 8, 9, 12)] == [
            octets(ROUTER), kind, 1, f"{snmp.CLNS}.4"]

    wire.send(mac, osi.redirect(PEER, MAC_B), sender=MAC_B)
    assert way_to(wire, mac, PEER) == MAC_A, "only the present next hop may redirect"
    wire.send(mac, osi.redirect(PEER, MAC_B), sender=MAC_A)
    assert way_to(wire, mac, nsap(2, selector=5)) == MAC_B

    wire.send(ALL_ES, osi.router_hello(ROUTER, hold=1), sender=MAC_A)
    agent.wait_log("route default removed")
    assert manager.walk(NET_TO_MEDIA) == {}
    assert osi.counters(manager).items() >= {
        "esisESHins": 0, "esisISHins": 2, "esisRDUins": 2, "esisISHouts": 0}.items()

    agent.stop()
    assert wire.expect(ESH, lambda pdu: pdu.hold == 0).addresses == hello.addresses
    osi.judge(wire)


def test_a_router_learns_answers_and_redirects(lab):
    _, wire, mac, manager = start(
        lab, f"osi forwarding on\nosi route 49.0002 via {ROUTER} interface eth0")
    hello = wire.expect(ISH)
    assert (hello.to, hello.raw) == (ALL_ES, osi.router_hello(OWN))

    others = [nsap(5), nsap(6)]
    wire.send(ALL_IS, osi.end_system_hello(PEER))
    wire.send(ALL_IS, osi.end_system_hello(*others, hold=500), sender=MAC_A)
    wire.send(ALL_ES, osi.router_hello(ROUTER), sender=MAC_B)
    wire.send(ALL_IS, osi.end_system_hello(nsap(7))[:-1] + b"\1", osi.end_system_hello(OWN))
    for to in (wire.mac, MAC_A, MAC_B):
        wire.expect(ISH, lambda pdu: pdu.to == to)

    for destination, better, title in ((others[0], MAC_A, ""), (FAR, MAC_B, ROUTER)):
        wire.send(mac, clnp(destination, PEER, kind=DATA))
        assert wire.expect(DATA).to == better
        assert wire.expect(REDIRECT).raw == osi.redirect(destination, better, title)

    link = osi.ifindex(lab, "eth0")
    table = manager.walk(NET_TO_MEDIA)
    row = [table[f"{column}.{link}.{snmp.index(others[0])}"] for column in range(1, 7)]
    assert row[:4] == [link, MAC_A, octets(others[0]), 3] and 499 <= row[4] + row[5] <= 500
    assert len(table) == 4 * 6 and len(manager.walk(MEDIA_TO_NET)) == 3 * 6
    assert manager.get(f"{snmp.ROUTE}.9.1.0") is None, "a router takes no default route"

    by_mac = f"{MEDIA_TO_NET}.2.{link}.{snmp.index(MAC_A)}"
    assert manager.get(by_mac) == octets(others[0])
    wire.send(ALL_IS, osi.end_system_hello(others[0], hold=0), sender=MAC_A)
    wait_for(lambda: manager.get(by_mac) == octets(others[1]))
    wire.send(mac, clnp(others[0], PEER))
    assert wire.expect(ERROR).reason == 0x80
    assert osi.counters(manager).items() >= {"esisESHins": 4, "esisRDUouts": 2}.items()

    manager.set(f"{snmp.CLNS}.1.1.0", "i", 2)
    assert wire.expect(ISH, lambda pdu: pdu.hold == 0).to == ALL_ES, "it is a router no longer"
    assert wire.expect(ESH).hold == 60
    osi.judge(wire)


def test_managers_set_static_neighbours_that_survive_a_kill(lab):
    agent, wire, mac, manager = start(lab, state=True)
    link = osi.ifindex(lab, "eth0")
    row = f"{link}.{snmp.index(PEER)}"
    manager.set(f"{NET_TO_MEDIA}.2.{row}", "x", MAC_A.hex())
    manager.set(f"{MEDIA_TO_NET}.2.{link}.{snmp.index(MAC_B)}", "x", octets(FAR).hex())
    for column, kind, value, why in [
            (2, "x", ALL_ES.hex(), "wrongValue"), (2, "x", "0102", "wrongLength"),
            (4, "i", 3, "wrongValue"), (1, "i", 1, "inconsistentValue")]:
        assert manager.refusal(f"{NET_TO_MEDIA}.{column}.{row}", kind, value)[0] == why

    agent.restart(signal.SIGKILL)
    wire.send(mac, osi.end_system_hello(PEER))
    assert (way_to(wire, mac, PEER), way_to(wire, mac, FAR)) == (MAC_A, MAC_B)
    assert [manager.get(f"{NET_TO_MEDIA}.{column}.{row}") for column in (4, 6)] == [4, -1]

    manager.set(f"{NET_TO_MEDIA}.4.{row}", "i", 2)
    assert way_to(wire, mac, PEER) is None
    agent.restart()
    assert list(manager.walk(f"{NET_TO_MEDIA}.3").values()) == [octets(FAR)]


def test_agents_on_one_link_find_each_other_and_take_the_short_way(lab):
    hosts = [lab.host() for _ in range(3)]
    osi.bridge(lab, hosts)
    watch = osi.Wire(hosts[0], "eth0")
    first, second = (host.agent(f"osi address {address} interface eth0")
                     for host, address in zip(hosts, (OWN, PEER)))
    router = hosts[2].agent(f"osi address {ROUTER} interface eth0\nosi forwarding on")
    for agent, title in ((first, ROUTER), (second, ROUTER), (router, OWN), (router, PEER)):
        osi.wait_neighbor(agent, title)

    # The response to this goes through the router, which redirects its sender.
    stranger = osi.Wire(lab, "lan")
    stranger.send(osi.mac_of(hosts[0], "eth0"), clnp(OWN, PEER))
    osi.wait_neighbor(first, PEER)
    stranger.send(osi.mac_of(hosts[0], "eth0"), clnp(OWN, PEER))
    ways = [watch.expect(ECHO_RESPONSE).to for _ in range(2)]
    assert ways == [osi.mac_of(hosts[number], "eth0") for number in (2, 1)]
    assert watch.expect(ECHO_REQUEST).source == PEER

    first.restart(signal.SIGKILL)
    first.wait_log(f"route default via {ROUTER}", timeout=15)  # sooner than a periodic hello


def answered(agent, target):
    return ping(agent, "-n", "-W", "0.2", target, status=None)["received"]


@pytest.mark.parametrize("with_router", [False, True])
def test_a_new_mac_address_is_known_at_once(lab, with_router):
    hosts = [lab.host() for _ in range(3)]
    osi.bridge(lab, hosts)
    # No periodic hello or expiry can help within the test.
    first, second = (host.agent(f"osi address {address} interface eth0\nosi hello-interval 1h")
                     for host, address in zip(hosts, (OWN, PEER)))
    if with_router:
        router = hosts[2].agent(f"osi address {ROUTER} interface eth0\nosi forwarding on\n"
                                "osi redirect-time 1h")
        for agent, title in ((first, ROUTER), (second, ROUTER), (router, OWN), (router, PEER)):
            osi.wait_neighbor(agent, title)
    assert ping(first, PEER)["received"] == ping(second, OWN)["received"] == 1
    osi.wait_neighbor(first, PEER)
    watch, original = osi.Wire(hosts[0], "eth0"), osi.mac_of(hosts[1], "eth0")

    for mac in (MAC_A, original):
        osi.change_mac(hosts[1], "eth0", mac)
        watch.expect(ESH, lambda pdu: (pdu.sender, pdu.to) == (mac, ALL_ES))
        wait_for(lambda: answered(first, PEER) and answered(second, OWN))

    second.stop(signal.SIGKILL)
    osi.change_mac(hosts[1], "eth0", MAC_B)
    second.start()
    wait_for(lambda: answered(first, PEER))
    osi.judge(watch)


def test_a_redirect_follows_its_router_to_a_new_mac_address(lab):
    _, wire, mac, _ = start(lab)
    wire.send(ALL_ES, osi.router_hello(ROUTER))
    wire.send(mac, osi.redirect(FAR, MAC_A, PEER, hold=600))
    assert way_to(wire, mac, FAR) == MAC_A
    wire.send(ALL_ES, osi.router_hello(PEER), sender=MAC_B)
    assert way_to(wire, mac, FAR) == MAC_B


def test_a_router_that_starts_asks_for_hellos(lab):
    agent, wire, mac, _ = start(lab, "osi forwarding on")
    hellos = [wire.expect(ISH, lambda pdu: pdu.to == ALL_ES) for _ in range(3)]
    assert [hello.options.get(osi.INTERVAL) for hello in hellos] == [None, b"\0\1", b"\0\x14"]

    # An end system that ignores suggestions still answers a query.
    wire.send(mac, clnp(PEER, FAR), clnp(nsap(2, area=3), FAR))
    assert [wire.expect(ERROR).reason for _ in range(2)] == [0x80, 0x80]
    assert ping(agent, nsap(4), status=1)["probes"][0]["state"] == "notSent"
    queries = [wire.expect(ECHO_REQUEST, lambda pdu: pdu.to == ALL_ES) for _ in range(2)]
    assert [query.destination for query in queries] == [PEER, nsap(4)], "in its own area alone"
    wire.send(mac, osi.end_system_hello(PEER), sender=MAC_A)
    wire.send(mac, clnp(PEER, FAR, kind=DATA))
    assert wire.expect(DATA).to == MAC_A
    osi.judge(wire)


def test_a_router_that_is_killed_learns_its_neighbours_again(lab):
    slow = "osi hello-interval 1h"
    agents = osi.chain(lab, 4, config=dict.fromkeys(range(1, 5), slow))
    for _ in range(2):
        agents[1].restart(signal.SIGKILL)
        for number in (1, 3):
            osi.wait_neighbor(agents[1], nsap(number, number))
    assert ping(agents[0], nsap(4, 4))["received"] == 1


def test_the_timers_are_settings_and_a_router_suggests_its_interval(lab):
    timers = "osi hello-interval 90\nosi holding-time 3m\n"
    role = f"osi address {OWN} interface eth0\nosi forwarding on\n"
    router, wire, mac, _ = start(
        lab, f"osi forwarding on\n{timers}osi suggested-interval 7s\nosi redirect-time 11")
    assert wire.expect(ISH).raw == osi.router_hello(OWN, 180, osi.option(osi.INTERVAL, b"\0\7"))
    wire.send(ALL_IS, osi.end_system_hello(nsap(5)))
    wire.send(ALL_IS, osi.end_system_hello(nsap(6)), sender=MAC_A)
    wire.send(mac, clnp(nsap(6), nsap(5), kind=DATA))
    assert wire.expect(REDIRECT).hold == 11

    wire.host.agent(f"osi address {PEER} interface eth0\n{timers}")
    wire.expect(ESH, lambda pdu: pdu.hold == 14)
    assert router.reload(role + "osi hello-interval 5")
    wire.expect(ISH, lambda pdu: pdu.hold == 15)
    wire.drain()
    wire.expect(ESH, lambda pdu: pdu.hold == 180)
    osi.judge(wire)

    for lines, cause in (("osi hello-interval 0", "outside 1 to"), ("osi redirect-time 1d", "65"),
                         ("osi suggested-interval 1.5s", "1.5s"),
                         ("\nosi holding-time 20", "bad.conf:2: osi holding-time: neighbours")):
        path = lab.file("bad.conf", lines)
        assert cause in lab.run(program("hempd"), "-t", "-c", path, status=2).stderr


def test_only_a_new_system_is_answered(lab):
    _, wire, mac, _ = start(lab, "osi forwarding on")

    def answers(*pdus, to=ALL_IS, sender=MAC_A):
        wire.send(to, *pdus, sender=sender)
        way_to(wire, mac, FAR)
        return len([pdu for pdu in wire.drain(ISH) if pdu.to == sender])

    hello = osi.end_system_hello(PEER)
    assert [answers(hello), answers(hello)] == [1, 0]
    assert answers(hello, sender=MAC_B) == 1
    assert answers(osi.end_system_hello(PEER, hold=0), hello, sender=MAC_B) == 1
    # One that sends to all end systems has forgotten us.
    wait_for(lambda: answers(clnp(FAR, PEER), to=ALL_ES, sender=MAC_B))


def test_a_system_stays_until_its_last_selector_is_withdrawn(lab):
    router, wire, mac, _ = start(lab, "osi forwarding on")
    one, two, three = (nsap(2, selector=number) for number in (1, 2, 3))

    def neighbours():
        return [row["clnpNetToMediaNetAddress"] for row in router.json("show", "osi", "neighbors")]

    wire.send(ALL_IS, osi.end_system_hello(one, two, nsap(5)),
              osi.end_system_hello(three, nsap(5), hold=1), osi.end_system_hello(one, hold=0))
    router.wait_log(f"route {nsap(5)} removed")
    assert neighbours() == [two] and way_to(wire, mac, two) == wire.mac
    wire.send(ALL_IS, osi.end_system_hello(two, hold=0))
    router.wait_log(f"route {PEER} removed")

    def config(*addresses):
        return "".join(f"osi address {address} interface eth0\n" for address in addresses)

    host = wire.host.agent(config(one, two) + "osi hello-interval 1h")
    wait_for(lambda: neighbours() == [one])
    assert host.reload(config(two) + "osi hello-interval 1h")
    wait_for(lambda: neighbours() == [two])
    assert router.log.count(f"route {PEER} removed") == 1
    host.stop()
    wait_for(lambda: neighbours() == [])


def test_an_address_on_the_port_of_a_bridge_is_reported(lab):
    agent, wire, _, _ = start(lab)
    deaf = "interface eth0 is a port of bridge br0, and so hears nothing; name br0 in its place"
    lab.ip("link add br0 type bridge", "link set br0 up", "link set eth0 master br0")
    agent.wait_log(deaf)
    assert agent.restart().log.count(deaf) == 1
    assert "deaf: it is a port of br0" in agent.ctl("show", "osi", "addresses").stdout
    assert {"name": "eth0", "ifIndex": osi.ifindex(lab, "eth0"), "state": "deaf",
            "master": "br0"} in agent.json("get", "osi.interfaces")
    assert deaf in run("clnping", lab, "-I", "eth0", "-a", PEER, FAR, status=2).stderr

    bridged = lab.agent(f"osi address {PEER} interface br0")
    lab.wait_up("br0")
    wire.expect(ESH, lambda pdu: pdu.addresses == [octets(PEER)])
    wire.send(osi.mac_of(lab, "br0"), clnp(PEER, FAR))
    assert wire.expect(ECHO_RESPONSE).source == PEER and "port of" not in bridged.log
    lab.ip("link set eth0 nomaster")
    agent.wait_log("interface eth0 is up")
