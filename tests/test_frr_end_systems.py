"""End systems behind IS-IS, with FRR itself on every router."""

import os
import signal
import threading

import pytest

from lab import osi, wait_for
from lab.clnping import path, ping, trace
from lab.frr import Frr
from lab.osi import nsap

pytestmark = pytest.mark.skipif(not os.path.exists("/usr/lib/frr/isisd"),
                                reason="FRR is not installed")
LINE = [" isis network point-to-point"]


def start(frr, title, interfaces, more=""):
    config = "".join(f"osi address {title} interface {name}\n" for name in interfaces)
    config += f"osi forwarding on\nosi frr {frr.name}\n{more}"
    return frr.host.agent(config, mounts=frr.mounts)


def wait_metrics(agent, expected, among):
    """Waits until these are the IS-IS routes, as {system: metric}, to the systems `among`."""
    def metrics():
        rows = {row["clnpRouteDest"] + ".00": row["clnpRouteMetric1"]
                for row in agent.json("show", "osi", "routes", "isis")}
        return {title: rows[title] for title in among if title in rows}

    wait_for(lambda: metrics() == expected, f"the metrics {expected}", timeout=60, interval=0.3)


def test_end_systems_reach_each_other_across_four_routers_and_two_areas(lab):
    # es1 - r1 - r2 - r3 - r4 - es2. Only r4 and es2 are in area 2, and no link has an IP address
    # but its link-local one.
    es1, r1, r2, r3 = nsap(11, selector=1), nsap(1), nsap(2), nsap(3)
    r4, es2, es3 = nsap(4, area=2), nsap(12, area=2), nsap(13)
    hosts = [lab.host() for _ in range(6)]
    for host, peer in zip(hosts, hosts[1:]):
        host.link("east", peer, "west")
    circuits = [{"east": []}, {"west": [], "east": LINE}, {"west": LINE, "east": LINE},
                {"west": LINE}]
    levels = ["level-1", "level-1", "level-1-2", "level-2-only"]
    titles = [r1, r2, r3, r4]
    frrs = [Frr(host, f"r{at + 1}", titles[at], circuits[at], levels[at], family="ipv6").start()
            for at, host in enumerate(hosts[1:5])]
    routers = [start(frr, title, ("west", "east")) for frr, title in zip(frrs, titles)]
    first = hosts[0].agent(f"osi address {es1} interface east")
    last = hosts[5].agent(f"osi address {es2} interface west")
    watch = osi.Wire(hosts[2], "west")
    own = es1[:-2] + "00"

    def wait_es(at, metrics):
        wait_metrics(routers[at], metrics, (own, es3))

    wait_es(1, {own: 10})
    wait_es(2, {own: 20})
    wait_for(lambda: ping(first, "-W", 1, es2, status=None)["received"], timeout=60)
    assert ping(routers[1], es1)["received"] == 1
    assert path(trace(last, es1)) == [(title, 0xA0) for title in titles[::-1]] + [(es1, None)]

    # What no router has heard of is unreachable, also where a static route leads into the area.
    config = routers[2].config_path.read_text().rsplit("control ", 1)[0]
    assert routers[2].reload(config + f"osi route 49.0001 via {r2} interface west")
    assert path(trace(last, nsap(99), status=1))[-2:] == [(r2, 0xA0), (r2, 0x80)]

    routers[1].restart(signal.SIGKILL)
    wait_es(1, {own: 10})
    assert first.reload(f"osi address {es3} interface east")
    wait_es(1, {es3: 10})
    wait_es(2, {es3: 20})
    assert ping(last, es3)["received"] == 1

    assert routers[2].reload(config + "osi share-end-systems off")
    wait_es(2, {})
    assert routers[2].reload(config)
    wait_es(2, {es3: 20})
    frrs[1].isisd.stop()
    wait_es(1, {})
    assert not any("forms no adjacency" in agent.log for agent in routers[1:3])
    osi.judge(watch)


class ScapyRouter:
    """A level 1 router at the far end of a point-to-point circuit."""

    ID = "0000.0000.0002"

    def __init__(self, host):
        from scapy.contrib import isis
        self.isis = isis
        self.wire = osi.Wire(host, "eth0")
        self.common = [isis.ISIS_AreaTlv(areas=[isis.ISIS_AreaEntry(areaid="49.0001")]),
                       isis.ISIS_ProtocolsSupportedTlv(nlpids=["IPv4"])]
        self.repeated = {"hello": self.encode(isis.ISIS_P2P_Hello(
            circuittype="L1", sourceid=self.ID, holdingtime=60,
            tlvs=[*self.common, isis.ISIS_IpInterfaceAddressTlv(addresses=["10.0.0.2"])]))}
        stop = threading.Event()
        thread = threading.Thread(target=self.repeat, args=[stop])
        thread.start()
        host.lab.cleanup.callback(thread.join)
        host.lab.cleanup.callback(stop.set)

    def encode(self, pdu):
        return bytes(self.isis.ISIS_CommonHdr() / pdu)

    def repeat(self, stop):
        while not stop.wait(0.3):
            self.wire.send(osi.ALL_IS, *self.repeated.values())

    def lsp(self, sequence, systems, suffix="00-00"):
        isis = self.isis
        neighbour = isis.ISIS_ExtendedIsNeighbourEntry(neighbourid="0000.0000.0001.00", metric=10)
        tlvs = [*self.common, isis.ISIS_ExtendedIsReachabilityTlv(neighbours=[neighbour])]
        listed = b"\x05\x80\x80\x80" + b"".join(osi.octets(each)[3:9] for each in systems)
        return self.encode(isis.ISIS_L1_LSP(
            lspid=f"{self.ID}.{suffix}", seqnum=sequence, lifetime=1200, typeblock="L1",
            tlvs=[*tlvs * (suffix == "00-00"), isis.ISIS_GenericTlv(type=3, val=listed)]))


def test_end_systems_are_taken_from_the_lsps_that_isisd_accepts(lab):
    peer = lab.host()
    lab.link("eth0", peer, "eth0", "10.0.0.1/24")
    frr = Frr(lab, "a", nsap(1), {"eth0": [*LINE, " no isis three-way-handshake"]}, "level-1")
    agent = start(frr.start(), nsap(1), ["eth0"])
    router = ScapyRouter(peer)
    one, two, three, refused = systems = [nsap(number) for number in range(0x71, 0x75)]

    router.repeated["first"] = router.lsp(5, [nsap(2), one, two])
    router.repeated["second"] = router.lsp(1, [three], "00-01")
    wait_metrics(agent, {nsap(2): 10, one: 15, two: 15, three: 15}, [nsap(2), *systems])
    assert "0000.0000.0071" not in frr.vtysh("show isis database detail"), "isisd shows them now"
    ping(agent, "-W", "1ms", one, status=1)
    assert router.wire.expect(osi.ECHO_REQUEST).destination == one

    router.wire.send(osi.ALL_IS, router.lsp(4, [refused]))
    router.repeated["first"] = router.lsp(6, [two])
    wait_metrics(agent, {two: 15, three: 15}, systems)
    assert refused[:-3] not in agent.log


def test_a_link_without_ip_addresses_is_warned_of_and_the_remedy_works(lab):
    peer = lab.host()
    lab.link("eth0", peer, "eth0")
    frrs = [Frr(host, name, nsap(number), {"eth0": LINE}, "level-1").start()
            for number, (host, name) in enumerate(((lab, "a"), (peer, "b")), 1)]
    agent = start(frrs[0], nsap(1), ["eth0"])
    agent.wait_log('no neighbour on eth0, and FRR forms no adjacency .* "ipv6 router isis"',
                   timeout=60)
    for frr in frrs:
        frr.vtysh("configure", "interface eth0", "ipv6 router isis lab")
    wait_metrics(agent, {nsap(2): 10}, [nsap(2)])
    assert agent.log.count("forms no adjacency") == 1
