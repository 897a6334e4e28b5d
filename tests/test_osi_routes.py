"""The routing table: the file, managers, reloads, restarts, and interfaces that come and go."""

import os
import re
import resource
import signal
import time

import pytest

from lab import hemp, osi, program, snmp, wait_for
from lab.osi import ALL_IS, DATA, ECHO_RESPONSE, ERROR, ISH, clnp, nsap, octets

OWN, PEER, OTHER = nsap(1), nsap(2), nsap(3)
ON_LOOPBACK = f"osi address {OWN} interface lo\n{snmp.EMBEDDED}"
DEST, IF_INDEX, METRIC, NEXT_HOP, TYPE, PROTO, AGE, METRIC5, INFO = 1, 2, 3, 7, 8, 9, 10, 11, 12
INVALID, DIRECT, REMOTE = 2, 3, 4
LOCAL, NETMGMT = 2, 3


def cell(column, prefix):
    return f"{snmp.ROUTE}.{column}.{snmp.index(prefix)}"


def row(manager, prefix, *columns):
    return list(manager.read("snmpget", *(cell(column, prefix) for column in columns)).values())


def via(prefix, next_hop):
    return cell(NEXT_HOP, prefix), "x", octets(next_hop).hex()


def events(agent):
    return re.findall(r"routeChanged: (.*)", agent.log)


def test_the_file_fills_both_tables_without_privilege(lab):
    agent = lab.agent(ON_LOOPBACK + f"""
        user nobody
        osi route default via {PEER} interface lo metric 20
        OSI Route DEFAULT Via 0x{OTHER.replace(".", "")} Metric 5 Interface lo
        osi route {PEER} via {PEER} interface lo
        osi route 47.0005 via 02-00-00-00-00-01 interface lo""")
    assert int(agent.status("CapPrm"), 16) == 0
    manager = snmp.Manager(lab)
    assert list(manager.walk(f"{snmp.CLNS}.1.21.1").values()) == [octets(OWN), 1, 65535]
    assert list(manager.walk(f"{snmp.ROUTE}.{DEST}")) == [
        snmp.index(prefix) for prefix in ("00", "47.0005", PEER)]
    assert row(manager, "00", *range(1, 10), METRIC5, INFO) == [
        b"\0", 1, 5, -1, -1, -1, octets(OTHER), REMOTE, LOCAL, -1, ".0.0"]
    assert row(manager, PEER, TYPE, METRIC) == [DIRECT, 1]
    assert row(manager, "47.0005", NEXT_HOP) == [None]
    wait_for(lambda: manager.get(cell(AGE, "00")) >= 1, interval=0.4)
    assert events(agent) == []


def test_bad_lines_are_named(lab):
    route = f"osi route 49 via {PEER} interface"
    lines = {
        f"osi route 49.001 via {PEER} interface lo": "odd number of hex digits",
        f"{route} lo metrik 3": 'did you mean "metric"',
        f"{route} lo metric": '"metric" needs a value',
        f"{route} lo metric -1": "metric: ",
        f"{route} lo via {PEER}": '"via" is given twice',
        f"osi route 49 via {PEER} metric 1": '"interface" is missing',
        f"{route} lo mac 02:00": "not a MAC address",
        f"{route} lo mac ff:ff:ff:ff:ff:ff": "not the MAC address of one system",
        f"{route} lo mac 02:00:00:00:00:02": "line 1 gives",
        f"{route} a-name-that-is-too-long": "cannot name an interface",
        "osi address 49 interface lo": "too short",
        f"osi address {OWN} dev lo": 'expected "interface"',
        f"osi address {OWN} interface lo": "already on interface lo",
        "osi forwarding maybe": "maybe",
    }
    good = [f"{route} lo mac 0200.0000.0001", f"osi address {OWN} interface lo"]
    path = lab.file("bad.conf", "\n".join(good + list(lines)))
    errors = lab.run(program("hempd"), "-t", "-c", path, status=2).stderr.splitlines()
    assert len(errors) == len(lines)
    for number, (error, cause) in enumerate(zip(errors, lines.values()), 3):
        assert f"bad.conf:{number}: osi " in error and cause in error

    path = lab.file("many.conf", "".join(f"{route} lo metric {n}\n" for n in range(17)))
    assert "more than 16 routes" in lab.run(program("hempd"), "-t", "-c", path, status=2).stderr


def test_snmpset_adds_changes_and_invalidates_routes(lab):
    traps = snmp.TrapReceiver(lab)
    agent = lab.agent(ON_LOOPBACK + f"osi route 39 via {PEER} interface lo metric 7", state=True)
    manager = snmp.Manager(lab)
    manager.set(*via("47", PEER), cell(IF_INDEX, "47"), "i", 1, cell(METRIC5, "47"), "i", 55,
                cell(AGE, "47"), "i", 1000)
    assert row(manager, "47", METRIC, METRIC5, PROTO, TYPE) == [-1, 55, NETMGMT, REMOTE]
    assert 1000 <= manager.get(cell(AGE, "47")) < 1060
    assert traps.wait_event(7)[cell(NEXT_HOP, "47")] == octets(PEER)

    for bindings, why in [
            ((cell(METRIC, "48"), "i", 1), "inconsistentValue"),
            ((*via("48", PEER), cell(IF_INDEX, "48"), "i", 99), "inconsistentValue"),
            ((*via("48", PEER), cell(METRIC, "47"), "i", -2), "wrongValue"),
            ((cell(TYPE, "48"), "i", INVALID), "inconsistentName"),
            ((cell(DEST, "47"), "x", "48"), "inconsistentValue"),
            ((cell(PROTO, "47"), "i", 15), "notWritable")]:
        assert manager.refusal(*bindings)[0] == why
    assert manager.get(cell(DEST, "48")) is None

    manager.set(*via("39", OTHER))
    agent.restart(signal.SIGKILL)
    assert row(manager, "47", NEXT_HOP, METRIC5, PROTO) == [octets(PEER), 55, NETMGMT]
    assert row(manager, "39", NEXT_HOP, METRIC, PROTO) == [octets(OTHER), 7, NETMGMT]

    manager.set(cell(TYPE, "39"), "i", INVALID, cell(TYPE, "47"), "i", INVALID)
    assert row(manager, "39", NEXT_HOP, PROTO) == [octets(PEER), LOCAL], "the file's route shows"
    agent.wait_log("route 47 removed")
    manager.set(cell(TYPE, "39"), "i", INVALID)
    assert manager.walk(snmp.ROUTE) == {}
    agent.restart()
    assert list(manager.walk(f"{snmp.ROUTE}.{PROTO}").values()) == [LOCAL]


def test_a_hemp_manager_feeds_in_marked_routes(lab):
    table = "clns.clnp.clnpRoutingTable"
    monitor = hemp.Monitor()
    agent = lab.agent(f"osi route 39 via {PEER} interface lo\n{monitor.directive}", state=True)
    with hemp.Manager(agent) as manager:
        for prefix, mark in (("39", "idrp"), ("47", "idrp"), ("48", "other")):
            manager.create(table, clnpRouteDest=prefix, clnpRouteNextHop=OTHER, clnpRouteProto=mark)
        for fields, cause in [({"clnpRouteDest": "47"}, "already set a route to 47"),
                              ({"clnpRouteDest": "49", "clnpRouteProto": "is-is"}, "idrp or other"),
                              ({}, "needs clnpRouteDest")]:
            with pytest.raises(hemp.Refused, match=cause):
                manager.create(table, clnpRouteNextHop=OTHER, **fields)
        manager.set_match(table, {"clnpRouteProto": "idrp"}, clnpRouteMetric1=12)
        event = monitor.wait("routeChanged", "route 48 via").named(manager)
        assert event["clns"]["clnp"]["clnpRoutingTable"][0]["clnpRouteProto"] == "other"

    agent.restart(signal.SIGKILL)
    with hemp.Manager(agent) as manager:
        def marks():
            return [(each["clnpRouteProto"], each["clnpRouteMetric1"])
                    for each in manager.rows(table)]

        assert marks() == [("idrp", 12), ("idrp", 12), ("other", -1)]
        manager.delete(table, clnpRouteProto="idrp")
        assert marks() == [("local", 1), ("other", -1)]
    monitor.close()


def test_route_events_are_bounded(lab):
    agent = lab.agent()
    began = time.monotonic()
    with hemp.Manager(agent) as manager:
        for number in range(100):
            manager.create("clns.clnp.clnpRoutingTable", clnpRouteDest=f"47{number:02x}",
                           clnpRouteNextHop=PEER)
    agent.wait_log("route 47.63 via|the table holds 100")
    assert 1 < len(events(agent)) <= 33 + time.monotonic() - began


def test_a_reload_changes_only_what_differs(lab):
    def routes(*prefixes):
        return "".join(f"osi route {prefix} via {PEER} interface lo\n" for prefix in prefixes)

    agent = lab.agent(ON_LOOPBACK + routes("39", "47"))
    manager = snmp.Manager(lab)
    manager.set(*via("48", PEER))
    wait_for(lambda: manager.get(cell(AGE, "39")) >= 1, interval=0.4)
    assert not agent.reload(ON_LOOPBACK + routes("40", "4"))
    config = ON_LOOPBACK.replace(OWN, OTHER) + "osi forwarding on\n"
    assert agent.reload(config + routes("39", "45"))
    agent.wait_log("routeChanged", count=3)
    assert events(agent)[1:] == [f"route 45 via {PEER} interface lo", "route 47 removed"]
    assert manager.get(cell(AGE, "39")) >= 1 and manager.get(cell(PROTO, "48")) == NETMGMT
    assert list(manager.walk(f"{snmp.CLNS}.1.21.1.1").values()) == [octets(OTHER)]
    assert manager.get(f"{snmp.CLNS}.1.1.0") == 1

    assert agent.reload(config + routes("39", "45", *(f"49{n:08x}" for n in range(5000))))
    agent.wait_log("5000 route changes; the table holds 5003")
    assert len(events(agent)) == 4


def test_the_best_usable_route_carries_the_traffic(lab):
    peer = lab.host()
    for name in ("eth0", "eth1"):
        lab.link(name, peer, name)
    wire, mac = osi.Wire(peer, "eth0"), osi.mac_of(lab, "eth0")
    agent = lab.agent(snmp.EMBEDDED + f"""
        osi forwarding on
        osi address {OWN} interface eth0
        osi route 49 via 02:00:00:00:00:01 interface eth0
        osi route {OTHER} via 02:00:00:00:00:02 interface eth1 metric 5
        osi route {OTHER} via 02:00:00:00:00:03 interface eth0 metric 9""")
    manager = snmp.Manager(lab)

    def next_mac(watch=wire):
        wire.send(mac, clnp(nsap(3, selector=1), nsap(1, area=7), kind=DATA))
        return watch.expect(DATA).to[-1]

    wire.send(ALL_IS, osi.end_system_hello(OTHER, PEER), sender=octets("02:00:00:00:00:04"))
    assert next_mac(osi.Wire(peer, "eth1")) == 2
    lab.ip("link set eth1 down")
    agent.wait_log("interface eth1 is down")
    assert next_mac() == 3
    wire.send(ALL_IS, osi.end_system_hello(PEER), sender=octets("02:00:00:00:00:05"))
    wait_for(lambda: manager.get(cell(TYPE, PEER)) == DIRECT)
    manager.set(*via(OTHER, PEER))
    for expected in (5, 3, 4):  # the manager, the file, ES-IS
        assert next_mac() == expected
        manager.set(cell(TYPE, OTHER), "i", INVALID)
    assert next_mac() == 1, "a shorter prefix is better than an interface that is down"


def leave_descriptors(agent, spare):
    """Lets the agent open only so many more."""
    used = set(map(int, os.listdir(f"/proc/{agent.pid}/fd")))
    free = sorted(set(range(len(used) + spare + 1)) - used)
    hard = resource.prlimit(agent.pid, resource.RLIMIT_NOFILE)[1]
    resource.prlimit(agent.pid, resource.RLIMIT_NOFILE, (free[spare], hard))


def test_an_interface_vanishes_and_is_made_anew_with_no_descriptor_to_spare(lab):
    peer = lab.host()
    agent = lab.agent(snmp.EMBEDDED + f"""
        osi forwarding on
        osi address {OWN} interface eth0
        osi route 47 via {PEER} interface eth0 mac 02:00:00:00:00:02""")
    manager = snmp.Manager(lab)
    assert "interface eth0 does not exist" in agent.log
    assert row(manager, "47", IF_INDEX, TYPE) == [0, INVALID]
    limit = resource.prlimit(agent.pid, resource.RLIMIT_NOFILE)
    held = agent.descriptors()
    leave_descriptors(agent, 0)

    for life in (1, 2):
        lab.link("eth0", peer, "eth0")
        agent.wait_log("interface eth0 is up", count=2 * life - 1)
        lab.ip("link set eth0 down")
        wait_for(lambda: manager.get(cell(TYPE, "47")) == INVALID)
        wire, mac, link = osi.Wire(peer, "eth0"), osi.mac_of(lab, "eth0"), osi.ifindex(lab, "eth0")
        lab.ip("link set eth0 up")
        peer.wait_up("eth0")
        wire.expect(ISH)
        wire.send(mac, osi.end_system_hello(OTHER), clnp(OWN, OTHER), clnp("39.00", OTHER))
        assert wire.expect(ECHO_RESPONSE) and wire.expect(ERROR)
        assert row(manager, "47", IF_INDEX, TYPE) == [link, REMOTE]
        assert list(manager.walk(f"{snmp.CLNS}.1.23.1.1").values()) == [link, link]
        assert "09:00:2b:00:00:05" in lab.ip("maddress show dev eth0")

        lab.ip("link delete eth0")
        wait_for(lambda: row(manager, "47", IF_INDEX, TYPE) == [0, INVALID])
        assert manager.get(cell(TYPE, OTHER)) is None

    leave_descriptors(agent, 3)
    assert not agent.reload("".join(f"osi address {OWN} interface eth{n}\n" for n in range(9)))
    assert "interface eth4: cannot open a packet socket" in agent.log
    resource.prlimit(agent.pid, resource.RLIMIT_NOFILE, limit)
    assert agent.descriptors() == held


def test_raw_sockets_are_kept_only_for_a_real_interface(lab):
    peer = lab.host()
    for name in ("eth0", "eth1"):
        lab.link(name, peer, name)

    def config(*names):
        return "user nobody\n" + "".join(f"osi address {OWN} interface {name}\n" for name in names)

    def reload(agent, *names):
        os.chown(agent.config_path, 65534, 0)
        return agent.reload(config(*names))

    agent = lab.agent(config("lo"))
    assert not reload(agent, "eth0")
    assert re.search("interface eth0: .*CAP_NET_RAW", agent.log)

    agent = lab.agent(config("eth0"))
    assert int(agent.status("CapEff"), 16) == 1 << 13
    old, new = osi.Wire(peer, "eth0"), osi.Wire(peer, "eth1")
    assert reload(agent, "eth1")
    assert old.expect(osi.ESH, lambda pdu: pdu.hold == 0) and new.expect(osi.ESH).hold == 60
