"""ES-IS: hellos, holding times, redirects, and the address translation tables."""

import signal

from lab import osi, snmp, wait_for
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
