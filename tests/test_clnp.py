"""CLNP on the wire, against frames from an independent encoder. tshark judges all that is sent."""

import os
import random
import signal
import struct
import time

import pytest

from lab import SHARED, osi, snmp, wait_for
from lab.osi import (ALL_ES, DATA, ECHO_REQUEST, ECHO_RESPONSE, ERROR, MORE, PADDING, PRIORITY,
                     QUALITY, RECORD_ROUTE, REPORT, SECURITY, SEGMENTABLE, SOURCE_ROUTE, clnp,
                     nsap, octets, option, source_route)

WEST, ROUTER, EAST, FAR = nsap(1), nsap(2), nsap(3, area=2), nsap(9, area=3)


class Bench:
    """A router between two wires. The eastern link has an MTU of 300."""

    def __init__(self, lab, forwarding="on"):
        peer = lab.host()
        lab.link("west", peer, "west")
        lab.link("east", peer, "east", mtu=300)
        self.west, self.east = osi.Wire(peer, "west"), osi.Wire(peer, "east")
        self.mac = osi.mac_of(lab, "west")
        self.agent = lab.agent(f"""
            osi forwarding {forwarding}
            osi address {ROUTER} interface west
            osi route {WEST} via {WEST} interface west mac {self.west.mac.hex(":")}
            osi route 49.0002 via {EAST} interface east mac {self.east.mac.hex(":")}
            osi route 49.0003 via {EAST} interface east
            osi route 49.0003.0000.0000.0007 via {WEST} interface west
            osi route 49.0004 via {nsap(4, area=4)} interface east
            """ + snmp.EMBEDDED)
        self.manager = snmp.Manager(lab)

    def send(self, *pdus):
        self.west.send(self.mac, *pdus)

    def settle(self):
        """Returns what came back for all that was sent until now."""
        self.send(clnp(ROUTER, WEST, b"marker"))
        self.west.expect(ECHO_RESPONSE, lambda pdu: pdu.data.endswith(b"marker"))
        return self.west.drain()

    def counters(self):
        return osi.counters(self.manager)


@pytest.fixture
def bench(lab):
    return Bench(lab)


def test_the_encoder_here_matches_frames_that_tshark_accepts():
    assert clnp(nsap(2), nsap(1), b"ping").hex().startswith("811f013c3e0023b163")
    assert osi.end_system_hello(nsap(1)).hex().startswith("8215010002003cd2ff")
    assert osi.router_hello(nsap(2)).hex().startswith("8214010004003c854c")


def test_echo_segmentation_and_reassembly(bench):
    request = clnp(nsap(2, selector=7), WEST, b"ping", options=option(PRIORITY, b"\x09"))
    bench.send(request)
    response = bench.west.expect(ECHO_RESPONSE)
    assert (response.data, response.source) == (request, nsap(2, selector=7))
    assert (response.destination, response.options) == (WEST, {PRIORITY: b"\x09"})

    unchecked = request[:7] + bytes(2) + request[9:]
    bench.send(unchecked)
    assert bench.west.expect(ECHO_RESPONSE).data == unchecked

    data = os.urandom(20000)
    pieces = osi.segments(ROUTER, WEST, data, 1000) + osi.segments(ROUTER, WEST, data, 1400)[:3]
    last = pieces.pop(10)
    random.Random(1).shuffle(pieces)
    bench.send(*pieces, last)
    whole = clnp(ROUTER, WEST, data, flags=REPORT | SEGMENTABLE)
    assert bench.west.expect_data(ECHO_RESPONSE) == whole

    # No route leads to this source, so the response goes back to the sender's MAC address.
    bench.send(clnp(ROUTER, nsap(5, area=9), b"stranger"))
    assert bench.west.expect(ECHO_RESPONSE).to == bench.west.mac

    assert bench.counters().items() >= {
        "clnpInReceives": 26, "clnpInDelivers": 4, "clnpOutRequests": 4, "clnpReasmReqds": 23,
        "clnpReasmOKs": 1, "clnpReasmFails": 0, "clnpSegOKs": 1, "clnpSegCreates": 14,
        "clnpInOpts": 2, "clnpOutOpts": 2, "clnpInHdrErrors": 0}.items()
    osi.judge(bench.west, bench.east)


def test_forwarding_and_its_options(bench):
    def passes(pdu):
        bench.send(pdu)
        return bench.east.expect(DATA)

    def data(destination=FAR, **fields):
        return clnp(destination, WEST, b"payload", kind=DATA, **fields)

    options = option(PADDING, bytes(3)) + option(PRIORITY, b"\x0e") + option(QUALITY, b"\xc0") + \
        option(SECURITY, b"\xc0label")
    assert passes(data(options=options)).raw == data(options=options, lifetime=59)
    assert passes(data(lifetime=2)).lifetime == 1

    bench.send(data(nsap(7, area=3)))
    assert bench.west.expect(DATA).destination == nsap(7, area=3), "the longest prefix wins"

    recorded = passes(data(options=option(RECORD_ROUTE, b"\0\3" + bytes(22)))).options
    assert recorded[RECORD_ROUTE] == b"\0\x0e" + osi.counted(ROUTER) + bytes(11)

    nowhere = nsap(1, area=99)
    assert passes(data(nowhere, options=source_route(FAR))).options[SOURCE_ROUTE][1] == 3
    for complete in (False, True):
        routed = passes(data(nowhere, options=source_route(ROUTER, EAST, complete=complete)))
        assert routed.options[SOURCE_ROUTE][1] == 14

    payload = os.urandom(2000)
    bench.send(*osi.segments(FAR, WEST, payload, 1400, kind=ECHO_REQUEST))
    assert bench.east.expect_data(ECHO_REQUEST) == payload
    assert bench.counters().items() >= {"clnpForwPDUs": 9, "clnpSegOKs": 2}.items()
    osi.judge(bench.west, bench.east)

    # tshark 4.0 takes the mark of a full record, ff, for a length, and reads past the frame.
    full = passes(data(options=option(RECORD_ROUTE, b"\0\3" + bytes(10)))).options
    assert full[RECORD_ROUTE] == b"\0\xff" + bytes(10)


def damaged(pdu, at, value):
    return pdu[:at] + bytes([value]) + pdu[at + 1:]


FAULTS = [
    # reason, position, counter, PDU
    (0xA0, 4, "Hops", clnp(FAR, WEST, b"ping", lifetime=1)),
    (0x80, 10, "UnreachDsts", clnp(nsap(1, area=99), WEST)),
    (0x80, 10, "UnreachDsts", clnp(nsap(1, area=4), WEST)),
    (0x81, 10, "UnknownDsts", clnp(ROUTER, WEST, b"no such user", kind=DATA)),
    (0x01, 5, "Procs", clnp(FAR, WEST, bytes(8), flags=REPORT | MORE)),
    (0x02, 8, "Cksums", damaged(clnp(FAR, WEST), 3, 7)),
    (0x04, 32, "Hdrs", clnp(FAR, WEST, options=option(PRIORITY, b"\x0f"))),
    (0x04, 34, "Hdrs", clnp(FAR, WEST, bytes(8), flags=REPORT | SEGMENTABLE, offset=4, total=12)),
    (0x05, 5, "Segs", clnp(FAR, WEST, bytes(400))),
    (0x06, 6, "Incomps", clnp(FAR, WEST, bytes(100))[:-1]),
    (0x07, 35, "Dups", clnp(FAR, WEST, options=option(PADDING, b"x") * 2)),
    (0x91, 32, "SRSyntaxes", clnp(FAR, WEST, options=option(SOURCE_ROUTE, b"\0\3\5ab"))),
    (0x92, 32, "SRUnkAddrs", clnp(FAR, WEST, options=source_route(nsap(1, area=99)))),
    (0x93, 32, "SRBadPaths", clnp(FAR, WEST, options=source_route(EAST, complete=True))),
    (0x93, 32, "SRBadPaths", clnp(FAR, WEST, options=source_route(ROUTER, complete=True))),
    (0xB0, 5, "UnsOptions", clnp(ROUTER, WEST, kind=0x1D)),
    (0xB0, 32, "UnsOptions", clnp(FAR, WEST, options=option(0xEE, b"?"))),
    (0xB1, 3, "UnsVersions", clnp(FAR, WEST, version=2)),
    (0xB2, 32, "UnsSecurities", clnp(ROUTER, WEST, options=option(SECURITY, b"\xc0"))),
    (0xA1, 4, "HopReassms", osi.segments(ROUTER, WEST, bytes(64), 32, lifetime=1)[0]),
]


def test_each_fault_is_reported_with_its_reason_and_counted(bench):
    for reason, position, _, pdu in FAULTS:
        bench.send(pdu)
        report = bench.west.expect(ERROR)
        assert report.options == {osi.REASON: bytes([reason, position])}, pdu.hex()
        assert (report.data, report.source, report.flags) == (pdu[:pdu[1]], ROUTER, 0)
        if reason == 0xA0:
            assert report.header.hex().startswith("8123013c01004208be")
    assert bench.east.drain() == []

    for reason, *_ in FAULTS:
        bench.send(clnp(ROUTER, WEST, kind=ERROR, options=option(osi.REASON, bytes([reason, 0]))))
    assert bench.settle() == []
    counters = bench.counters()
    names = [name for _, _, name, _ in FAULTS]
    for name in names:
        assert counters[f"clnpOutErr{name}"] == counters[f"clnpInErr{name}"] == names.count(name)
    assert counters.items() >= {
        "clnpOutErrors": len(FAULTS), "clnpInErrors": len(FAULTS), "clnpOutNoRoutes": 4,
        "clnpSegFails": 1, "clnpReasmFails": 1, "clnpInUnknownULPs": 1,
        "clnpInHdrErrors": 13}.items()
    osi.judge(bench.west)


def test_reports_are_withheld_and_bounded(bench):
    bench.send(clnp(FAR, WEST, lifetime=1, flags=0), clnp(FAR, WEST, lifetime=1, kind=ERROR),
               b"\x81", b"\x81\xff" + bytes(20), b"\x55unknown protocol")
    bench.west.send(ALL_ES, clnp(FAR, WEST, lifetime=1), clnp(FAR, WEST))
    bench.west.send(octets("02:00:00:00:00:99"), clnp(ROUTER, WEST))
    assert bench.settle() == bench.east.drain() == []
    assert bench.counters()["clnpInUnknownNLPs"] == 1

    began = time.monotonic()
    reports = []
    for _ in range(5):
        bench.send(*[clnp(FAR, WEST, lifetime=1)] * 400)
        reports += bench.settle()
    assert 50 <= len(reports) <= 51 + 100 * (time.monotonic() - began)


def test_reassembly_is_bounded_and_refuses_contradictions(bench):
    def pieces(unit, data=bytes(64)):
        return osi.segments(ROUTER, WEST, data, 32, unit=unit)

    bench.send(pieces(1)[0], pieces(1, b"x" * 64)[0])
    assert bench.west.expect(ERROR).reason == 0xC0
    bench.send(*(pieces(unit)[0] for unit in range(100, 165)))
    assert osi.Pdu(bench.west.expect(ERROR).data).unit == 100, "the oldest gives way"
    bench.send(pieces(101)[1])
    assert osi.Pdu(bench.west.expect(ECHO_RESPONSE).data).unit == 101


def test_an_end_system_forwards_nothing_until_a_manager_says_so(lab):
    bench = Bench(lab, forwarding="off")
    bench.send(clnp(FAR, WEST))
    assert bench.west.expect(ERROR).reason == 0x81
    assert bench.counters().items() >= {"clnpForwarding": 2, "clnpInAddrErrors": 1}.items()

    bench.manager.set(f"{snmp.CLNS}.1.1.0", "i", 1, f"{snmp.CLNS}.1.2.0", "i", 33)
    bench.send(clnp(FAR, WEST), clnp(ROUTER, WEST))
    assert bench.east.expect(ECHO_REQUEST).destination == FAR
    assert bench.west.expect(ECHO_RESPONSE).lifetime == 33
    assert bench.manager.refusal(f"{snmp.CLNS}.1.2.0", "i", 256)[0] == "wrongValue"


def test_is_is_frames_are_neither_errors_nor_answered(bench):
    path = SHARED / "captures/isis-level1-cisco.pcap"
    if not path.exists():
        pytest.skip("the capture of Cisco routers is not here")
    capture, count = path.read_bytes()[24:], 0
    while capture:
        length = struct.unpack_from("<I", capture, 8)[0]
        frame, capture = capture[16:16 + length], capture[16 + length:]
        for to in (frame[:6], bench.mac, osi.ALL_IS):
            bench.west.socket.send(to + frame[6:])
        count += 1
    assert count > 10 and bench.settle() == []
    assert {name for name, value in bench.counters().items() if value} == {
        "clnpForwarding", "clnpDefaultLifeTime", "clnpReasmTimeout", "clnpInReceives",
        "clnpInDelivers", "clnpOutRequests", "esisISHouts"}


def test_what_a_stopped_agent_missed_is_counted(bench):
    bench.agent.send(signal.SIGSTOP)
    wait_for(lambda: bench.agent.status("State").startswith("T"))
    bench.send(*[clnp(FAR, WEST, kind=DATA)] * 3000)
    bench.agent.send(signal.SIGCONT)
    wait_for(lambda: bench.counters()["clnpInReceives"] == 3000)
    counters = bench.counters()
    assert 0 < counters["clnpInDiscards"] == 3000 - counters["clnpForwPDUs"]


def test_a_chain_with_a_small_link_a_loop_and_a_dead_end(lab):
    agents = osi.chain(lab, 4, mtu={2: 200}, config={
        2: f"osi route 47 via {nsap(3, 3)} interface east\n"
           f"osi route 39 via {nsap(3, 3)} interface east",
        3: f"osi route 47 via {nsap(2, 2)} interface west"})
    wire, middle = osi.Wire(lab, "east"), osi.Wire(agents[1].host, "east")
    router, own = osi.mac_of(agents[1].host, "west"), nsap(1, 1)

    request = clnp(nsap(4, 4), own, os.urandom(1000), flags=REPORT | SEGMENTABLE)
    wire.send(router, request)
    assert wire.expect_data(ECHO_RESPONSE)[-1000:] == request[-1000:]

    for destination, lifetime, source, reason in [
            (nsap(4, 4), 1, 2, 0xA0), (nsap(4, 4), 2, 3, 0xA0), ("47.0001.00", 30, 3, 0xA0),
            ("47.0001.00", 31, 2, 0xA0), ("39.0001.00", 30, 3, 0x80)]:
        wire.send(router, clnp(destination, own, lifetime=lifetime))
        report = wire.expect(ERROR)
        assert (report.source, report.reason) == (nsap(source, source), reason)
    osi.judge(wire, middle)


def test_jumbo_frames_are_received_and_passed_on_in_segments(lab):
    from scapy.layers.l2 import LLC, Ether
    peer = lab.host()
    for name in ("eth0", "eth1", "other"):
        lab.link(name, peer, name, mtu=9500)
    wire, east, other = (osi.Wire(peer, name) for name in ("eth0", "eth1", "other"))
    agent = lab.agent(f"""
        osi forwarding on
        osi address {ROUTER} interface eth0
        osi route 49.0003 via {east.mac.hex(":")} interface eth1""")

    def send(pdu, on=wire, name="eth0"):
        on.socket.send(bytes(Ether(dst=osi.mac_of(lab, name).hex(":"), src=on.mac.hex(":"),
                                   type=osi.JUMBO) / LLC(dsap=0xFE, ssap=0xFE, ctrl=3) / pdu))

    send(clnp(ROUTER, WEST), other, "other")
    send(osi.end_system_hello(WEST) + bytes(30))
    osi.wait_neighbor(agent, WEST)
    for size in (0, 9216 - 31):
        request = clnp(ROUTER, WEST, os.urandom(size))
        send(request)
        assert wire.expect_data(ECHO_RESPONSE) == request
    assert other.drain(ECHO_RESPONSE) == [], "CLNP does not run there"

    payload, label = os.urandom(8000), b"\xc0secret"
    send(clnp(FAR, WEST, payload, DATA, REPORT | SEGMENTABLE, options=option(SECURITY, label)))
    assert east.expect_data(DATA) == payload
    assert all(label in frame for frame in east.seen if frame[17] == 0x81)
    send(clnp(FAR, WEST, payload, DATA))
    assert wire.expect(ERROR).reason == 0x05
    send(clnp(ROUTER, WEST, bytes(9400)))
    assert wire.expect(ERROR).reason == 0x06

    lab.ip("link delete eth0")
    lab.link("eth0", peer, "eth0", mtu=9500)
    anew = osi.Wire(peer, "eth0")
    agent.wait_log("interface eth0 is up")
    send(clnp(ROUTER, WEST), anew)
    assert anew.expect(ECHO_RESPONSE)
