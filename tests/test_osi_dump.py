"""show osi routes and clnpRoutingTable, held to where packets really go."""

import re

from lab import hempctl, osi, snmp
from lab.clnping import path, ping, trace
from lab.osi import ALL_ES, ALL_IS, DATA, ERROR, clnp, nsap, octets

OWN, DEAD, LIVE, FAR = nsap(1), nsap(2), nsap(3), nsap(9, area=9)
DEFAULTS = f"""
    osi address {OWN} interface eth0
    osi route default via {DEAD} interface eth0
    osi route default via {LIVE} interface eth0
    """


def mac(number):
    return bytes([2, 0, 0, 0, 0, number])


def start(lab, config):
    peer = lab.host()
    lab.link("eth0", peer, "eth0")
    return osi.Wire(peer, "eth0"), lab.agent(config)


def routes(agent, *arguments, keys=("clnpRouteDest", "clnpRouteNextHop", "state")):
    return [tuple(row[key] for key in keys)
            for row in agent.json("show", "osi", "routes", *arguments)]


def test_the_route_in_use_is_shown_and_announced(lab):
    wire, agent = start(lab, DEFAULTS + snmp.EMBEDDED)
    manager = snmp.Manager(lab)

    def check(title, number, count=1):
        agent.wait_log(f"route default via {title} interface eth0$", count)
        wire.send(osi.mac_of(lab, "eth0"), clnp(OWN, FAR))
        assert wire.expect(osi.ECHO_RESPONSE).to == mac(number)
        assert manager.get(f"{snmp.ROUTE}.7.1.0") == octets(title)
        assert re.search(rf"^default +{title} +eth0 ", agent.ctl("show", "osi", "routes").stdout,
                         re.MULTILINE)

    wire.send(ALL_ES, osi.router_hello(LIVE), sender=mac(3))
    check(LIVE, 3)
    assert routes(agent, "--all") == [("00", DEAD, "unheard"), ("00", LIVE, "inUse"),
                                      ("00", LIVE, "standby"), (LIVE, LIVE, "inUse")]
    assert routes(agent, "esis", "--all") == [("00", LIVE, "standby"), (LIVE, LIVE, "inUse")]
    lines = agent.ctl("show", "osi", "routes", "static", "--all").stdout.splitlines()
    assert re.fullmatch(rf"default +{DEAD} +eth0 .* static +- +next hop unheard", lines[1])
    assert re.fullmatch(rf"default +{LIVE} +eth0 .* static +02:00:00:00:00:03 +in use", lines[2])
    assert list(manager.walk(f"{snmp.P}.5.4.1.23").values()) == [3, 1, 2, 1]

    wire.send(ALL_ES, osi.router_hello(DEAD), sender=mac(2))
    check(DEAD, 2)
    wire.send(ALL_ES, osi.router_hello(DEAD, hold=0), sender=mac(2))
    check(LIVE, 3, count=2)

    # Invalidating removes the route that is shown.
    manager.set(f"{snmp.ROUTE}.8.1.0", "i", 2)
    assert routes(agent, "static", "--all") == [("00", DEAD, "unheard")]


def test_interfaces_have_names_also_while_they_are_missing(lab):
    wire, agent = start(lab, DEFAULTS + f"osi route 47 via {LIVE} interface gone1")
    wire.send(ALL_ES, osi.router_hello(LIVE))
    osi.wait_neighbor(agent, LIVE)
    for table in ("addresses", "neighbors"):
        assert [row["interface"] for row in agent.json("show", "osi", table)] == ["eth0"]
        assert " eth0 " in agent.ctl("show", "osi", table).stdout
    keys = ("clnpRouteDest", "interface")
    assert routes(agent, "static", keys=keys) == [("00", "eth0"), ("47", "gone1")]
    assert agent.reload(DEFAULTS + f"osi route 47 via {LIVE} interface gone1\n"
                        f"osi route 48 via {LIVE} interface gone2")
    assert routes(agent, "static", keys=keys) == [("00", "eth0"), ("47", "gone1"), ("48", "gone2")]
    assert "interface down" in agent.ctl("show", "osi", "routes", "--all").stdout


def test_a_look_up_agrees_with_the_packets(lab):
    prefixes = ["default", "49.0002", nsap(5, 2)[:-3], nsap(6, 2), nsap(6, 2, selector=7),
                "49.0001.0000.0001"]
    wire, agent = start(lab, f"""
        osi forwarding on
        osi address {OWN} interface eth0
        osi route 49.0002.0000.0000.0007 via {LIVE} interface gone
        osi route 49.0002 via {DEAD} interface eth0 metric 0
        osi route 49.0003 via {DEAD} interface eth0
        osi route 39 via {nsap(8)} interface eth0 mac {mac(8).hex(":")}
        """ + "".join(f"osi route {prefix} via {mac(10 + at).hex(':')} interface eth0\n"
                      for at, prefix in enumerate(prefixes)))
    wire.send(ALL_IS, osi.end_system_hello(LIVE), sender=mac(3))
    osi.wait_neighbor(agent, LIVE)

    def send(destination):
        wire.send(osi.mac_of(lab, "eth0"), clnp(destination, FAR, kind=DATA))

    for destination, number in (
            (FAR, 10), ("47.00", 10), (nsap(1, 2), 11), (nsap(7, 2), 11), (nsap(5, 2, 9), 12),
            (nsap(6, 2, 1), 13), (nsap(6, 2, 7), 14), (nsap(0x10001), 15), (nsap(3, 1, 5), 3)):
        send(destination)
        assert wire.expect(DATA).to == mac(number)
        assert routes(agent, "--to", destination, keys=("mac", "state")) == \
            [(mac(number).hex(":"), "inUse")]
    assert routes(agent, "--to", nsap(1, 2), "--all") == [("49.0002", DEAD, "unheard"),
                                                          ("49.0002", None, "inUse")]

    def show(*arguments, **options):
        return agent.ctl("show", "osi", "routes", *arguments, **options)

    for destination in (nsap(1, 3), nsap(9)):
        send(destination)
        assert wire.expect(ERROR).reason == 0x80
    assert "next hop unheard" in show("--to", nsap(1, 3)).stdout
    assert "default route is not for its own area" in show("--to", nsap(9), status=1).stderr
    send(nsap(8))
    assert wire.expect(DATA).to == mac(8) and "show osi neighbors" in show("--to", nsap(8)).stdout
    assert "the agent itself" in show("--to", nsap(1, selector=4)).stdout
    assert routes(agent, "--to", OWN) == routes(agent, "isis", "--to", FAR) == []


def test_a_look_up_takes_names_and_needs_only_read_access(lab):
    hosts = lab.file("hosts", f'{FAR} 1234-NE other\n{nsap(1, 8)} cafe\n')
    agent = lab.agent(f"""
        osi hosts {hosts}
        osi route 49.0009 via {LIVE} interface lo
        hemp listen 127.0.0.1
        hemp password read look""")
    for name in ("1234-ne", "OTHER"):
        assert routes(agent, "--to", name, "-n") == [("49.0009", LIVE, "inUse")]

    def reader(text, status):
        result = lab.run(*hempctl.COMMAND, "-H", "127.0.0.1", "--udp", "--password-file",
                         lab.file("password", "look"), "show", "osi", "routes", "--to", text,
                         status=status)
        return result.stdout + result.stderr

    assert LIVE in reader(FAR, 0) and LIVE in reader("1234-NE", 0) and LIVE in reader("49.0009", 0)
    assert "takes write access" in reader("other", 1)
    assert "odd number of hex digits" in reader("49.001", 2)
    for text, status, cause in (("cafe", 1, f"no route leads to {nsap(1, 8)}"),
                                ('x") y', 2, "in neither"), ("49.001", 2, "odd number"),
                                ("192.0.2.1", 2, "is an IP address"), ("", 2, "--to")):
        assert cause in agent.ctl("show", "osi", "routes", "--to", text, status=status).stderr


def test_traffic_for_the_own_area_does_not_leave_by_the_default_route(lab):
    # The border router sends the area's traffic inwards, and the inner one has a default route.
    inner, border, outside = nsap(2, 2), nsap(3, 3), nsap(9, 7)
    a, _, c, _ = osi.chain(lab, 4, config={2: f"osi route default via {border} interface east"})
    assert path(trace(c, nsap(9, 2), status=1)) == [(inner, 0xA0), (inner, 0x80)]
    assert path(trace(a, outside, status=1))[-1] == (border, 0x80)
    watch = osi.Wire(lab, "east")
    ping(a, nsap(9, 1), status=1)
    assert watch.expect(osi.ECHO_REQUEST).to != ALL_ES, "an end system leaves that to its router"
