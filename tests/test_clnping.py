"""clnping and clntrace, on real topologies and against a scripted neighbour."""

import json
import re
import signal
import time

import pytest

from lab import osi, snmp, wait_for
from lab.clnping import path, ping, run, spawn, trace
from lab.clock import steady_clock
from lab.osi import nsap

A, B, C, D = (nsap(number, number) for number in range(1, 5))
FAR = nsap(9, 9)
HIDDEN = nsap(4, 8)  # a second address of D, to which C alone knows the way
ALONE = f"osi address {A} interface lo\n"
PROBE = f"{snmp.P}.5.2.1"


class Neighbor:
    """The router B beside the agent A, which answers each echo request as the test says."""

    def __init__(self, lab):
        host = lab.host()
        lab.link("east", host, "west")
        self.wire = osi.Wire(host, "west")
        self.agent = lab.agent(f"osi address {A} interface east")
        self.wire.send(osi.ALL_ES, osi.router_hello(B))
        osi.wait_neighbor(self.agent, B)

    def request(self):
        return self.wire.expect(osi.ECHO_REQUEST)

    def report(self, request, code, source=B):
        self.wire.send(request.sender, osi.clnp(A, source, request.header, osi.ERROR, flags=0,
                                                options=osi.option(osi.REASON, bytes([code, 0]))))

    def respond(self, request, data):
        self.wire.send(request.sender, osi.clnp(A, request.destination, data, osi.ECHO_RESPONSE))

    def start(self, tool, *arguments):
        return spawn(tool, self.agent, "-n", "-W", 20, *arguments)

    def trace(self, codes, *arguments):
        """Reports each code in turn. Returns the requests' lifetimes, which must be all."""
        tool = self.start("clntrace", *arguments, FAR)
        lifetimes = []
        for code in codes:
            request = self.request()
            lifetimes.append(request.lifetime)
            self.report(request, code)
        assert tool.wait() == 1
        assert not self.wire.drain(osi.ECHO_REQUEST)
        assert all(re.search(rf"\[0x{code:02x} \w+", tool.log) for code in codes), tool.log
        return lifetimes


def check_ping(a):
    text = run("clnping", a, "-c", 3, "-i", "0.01", "-W", 20, "Far-End").stdout
    assert text.startswith(f"CLNPING edge ({D}): 56 octets of data\n")
    times = sorted(float(time) for time in re.findall(r"lifetime=\d+ time=(\S+) ms", text))
    assert "3 sent, 3 received, 0% lost" in text and len(times) == 3
    assert re.search(r"min/mean/max = (\S+)/\S+/(\S+) ms", text).groups() == \
        (f"{times[0]:.3f}", f"{times[2]:.3f}")

    result = ping(a, "-s", 4000, D, count=3)
    rtts = [probe["rtt"] for probe in result["probes"]]
    assert (result["received"], result["rttMin"], result["rttMax"]) == (3, min(rtts), max(rtts))
    assert result["rttMean"] == pytest.approx(sum(rtts) / 3, abs=1)

    result = ping(a, "-D", "-s", 1000, D, status=1)
    assert (result["lost"], result["errors"], result["rttMin"]) == (1, 1, None)
    assert result["probes"][0]["error"] == "0x05 segmentation needed but not permitted"
    text = run("clnping", a, "-c", 1, "-t", 1, "-s", 0, "-W", 20, D, status=1).stdout
    assert re.search(rf"from core \({B}\): seq=1 .* error 0xa0 lifetime expired in transit", text)
    text = run("clnping", a, "-c", 1, "-D", "-s", 2000, D, status=1).stdout
    assert "not sent: seq=1 error 0x05 segmentation needed" in text
    assert "add the selector" in run("clnping", a, "-c", 1, "-W", 20, D[:-3], status=1).stdout


def check_trace(a):
    lines = run("clntrace", a, "-W", 20, "edge").stdout.splitlines()
    assert [re.sub(r"\S+ ms", "T", line) for line in lines[1:]] == [
        f" 1  core ({B})  T  T  T  [0xa0 lifetime expired in transit]",
        f" 2  {C}  T  T  T  [0xa0 lifetime expired in transit]",
        f" 3  edge ({D})  T  T  T"]
    assert path(trace(a, "-q", 3, nsap(9, 3), status=1)) == \
        [(B, 0xA0)] * 3 + [(C, 0xA0)] * 3 + [(C, 0x80)]

    traced = trace(a, "-m", 4, FAR, status=1)
    assert path(traced) == [(B, 0xA0), (C, 0xA0)] * 2
    assert traced["loop"] and not traced["reached"]
    text = run("clntrace", a, "-n", "-m", 3, "-W", 20, FAR, status=1).stdout
    assert "the path has a loop" in text and "core" not in text


def check_source_route(a):
    assert path(trace(a, HIDDEN, status=1)) == [(B, 0xA0), (B, 0x80)]
    wire = osi.Wire(a.host, "east")
    assert path(trace(a, "-g", C, "-s", 0, HIDDEN)) == [(B, 0xA0), (C, 0xA0), (HIDDEN, None)]
    assert wire.expect(osi.ECHO_REQUEST).options[osi.SOURCE_ROUTE] == b"\0\3" + osi.counted(C)
    assert path(trace(a, "-q", 3, "-g", nsap(7, 7), D, status=1))[-2:] == [(B, 0xA0), (B, 0x92)]
    osi.judge(wire)


def check_with_no_agent(lab):
    hosts = lab.file("own", f"{nsap(7, 2)} me\n{D} edge\n".encode("utf-16"))
    own = ["-I", "east", "-a", "me", "--hosts", hosts, "-W", 1]
    # A busy router may miss the moment that the tool waits for it, and with it one request.
    wait_for(lambda: ping(lab, *own, "edge", count=2, status=None)["received"] == 2)
    wait_for(lambda: path(trace(lab, *own, "-m", 3, "edge", status=None)) ==
             [(B, 0xA0), (C, 0xA0), (D, None)])
    error = run("clnping", lab, "-I", "eth9", "-a", A, "49.0004", status=2).stderr
    assert '"49.0004" is short for an NSAP' in error and 'no interface "eth9"' in error


def test_a_path_with_a_small_mtu_a_dead_end_and_a_loop(lab):
    hosts = lab.file("hosts", f"{B} core\n{D} edge far-end\n")
    config = {1: f"osi hosts {hosts}",
              2: f"osi route 49.0009 via {C} interface east",
              3: f"osi route 49.0009 via {B} interface west",
              4: f"osi address {HIDDEN} interface west"}
    a = osi.chain(lab, 4, mtu={2: 300}, config=config)[0]
    check_ping(a)
    check_trace(a)
    check_source_route(a)
    assert a.stop() == 0
    check_with_no_agent(lab)


def test_clntrace_stops_and_retries_code_by_code(lab):
    router = Neighbor(lab)
    again = [*range(8), 0xB1, 0xB2, 0xB3, 0xB4, 0xC0, 0x90, 0x91, 0x77]
    for codes, via in ((again + [0x92, 0x93], []), (again, ["-g", C])):
        twice = [code for code in codes for _ in range(2)]
        assert router.trace(twice, "-q", 1, "-m", len(codes), *via) == \
            [1 + at // 2 for at in range(len(twice))]
    assert router.trace([0xA0, 0xA1, 0x03, 0xA0, 0x80], "-q", 1) == [1, 2, 3, 3, 4]
    assert router.trace([0xA0, 0x02, 0xA0, 0x02, 0x02], "-q", 2, "-m", 2) == [1, 1, 1, 2, 2]
    for code, via in ((0x80, []), (0x81, []), (0xB0, []), (0x92, ["-g", C]), (0x93, ["-g", C])):
        assert router.trace([code], *via) == [1]


def test_a_system_without_echo_is_alive(lab):
    router = Neighbor(lab)
    for tool, arguments in (("clnping", ["-c", 1]), ("clntrace", [])):
        process = router.start(tool, *arguments, nsap(2, 2, selector=5))
        request = router.request()
        assert request.flags & osi.REPORT
        router.report(request, 0xB0)
        assert process.wait() == 0
        assert "0xb0 unsupported option" in process.log


def test_answers_are_matched_in_any_order_and_form(lab):
    router = Neighbor(lab)
    process = router.start("clnping", "--json", "-c", 4, "-i", "1ms", FAR)
    first, second, third, fourth = (router.request() for _ in range(4))
    router.respond(first, b"no request held this")
    router.report(third, 0x03)
    router.respond(fourth, fourth.raw)
    router.respond(fourth, fourth.raw)
    router.respond(second, second.data)
    router.report(first, 0x81)
    assert process.wait() == 0
    result = json.loads(process.log)
    assert {probe["sequence"]: probe.get("reason") for probe in result["probes"]} == \
        {1: 0x81, 2: None, 3: 0x03, 4: None}
    assert [result[key] for key in ("sent", "received", "lost", "errors")] == [4, 2, 2, 2]


def test_silence_and_the_ways_to_stop(lab):
    agent = Neighbor(lab).agent
    assert "no answer: seq=1" in run("clnping", agent, "-c", 1, "-W", "20ms", FAR, status=1).stdout
    text = run("clntrace", agent, "-m", 2, "-q", 2, "-W", "20ms", FAR, status=1).stdout
    assert text.splitlines()[1:] == [" 1  *  *", " 2  *  *", "The target was not reached."]
    assert "seq" not in run("clnping", agent, "-q", "-w", "50ms", FAR, status=1).stdout

    process = spawn("clnping", agent, "-i", "10ms", A)
    process.wait_log("seq=2")
    assert process.stop(signal.SIGINT) == 0 and "min/mean/max" in process.log

    process = spawn("clnping", agent, "--json", "-i", "10ms", A, stderr=None)
    wait_for(lambda: process.log, "the first output")
    agent.stop()
    assert process.wait() == 3 and json.loads(process.log)["received"] > 0


def test_a_remote_agent_needs_write_access_and_an_allowed_target(lab):
    remote = lab.host()
    lab.link("eth0", remote, "eth0", "192.0.2.1/24", "192.0.2.2/24")
    access = "hemp listen 192.0.2.2\nhemp password read look\nhemp password write touch\n"
    agent = remote.agent(access)
    reader = ["-H", "192.0.2.2", "--password-file", lab.file("read", "look\n")]
    writer = ["-H", "192.0.2.2", "--password-file", lab.file("write", "touch\n")]
    assert "has no OSI address" in run("clnping", lab, *writer, A, status=1).stderr

    assert agent.reload(access + ALONE + f"osi target {A}\nosi target 49.0003")
    assert ping(lab, *writer, nsap(1, 1, selector=9), count=2)["received"] == 2
    assert trace(lab, *writer, "--udp", A)["reached"]
    assert ping(lab, *writer, C, status=1)["probes"][0]["state"] == "notSent"
    assert run("clnping", lab, *reader, A, status=1).stdout == ""
    for arguments in (["clnping", lab, B], ["clntrace", lab, "-g", B, A]):
        assert f'{B} is not an allowed target; add "osi target {B}"' in \
            run(*arguments, *writer, status=1).stderr
    run("clnping", lab, "-S", lab.directory / "none", A, status=3)


def test_wrong_usage_is_explained(lab):
    for arguments, message in ((["-I", "lo", A], "go together"),
                               (["-i", 0, A], '-i: "0" is outside 1 to'),
                               (["-I", "lo", "-a", A, "49.001"], "odd number of hex digits")):
        assert message in run("clnping", lab, *arguments, status=2).stderr


def test_the_probe_table_serves_snmp_and_is_bounded(lab):
    agent = lab.agent(ALONE + snmp.EMBEDDED)
    manager = snmp.Manager(lab).wait()
    create = [f"{PROBE}.8.7", "i", 4, f"{PROBE}.2.7", "x", A.replace(".", "")]
    manager.set(*create)
    wait_for(lambda: manager.get(f"{PROBE}.20.7") == 2, "the answer")
    assert manager.get(f"{PROBE}.21.7") == osi.octets(A)
    manager.refusal(*create)

    def query(rows):
        return agent.ctl("query", f"osi BEGIN probes BEGIN {rows} END END", status=1)

    assert "needs a destination" in query("probe{size(1)} CREATE").stderr
    assert "source route" in query(f"probe{{destination({A}) sourceRoute(0549)}} CREATE").stderr
    manager.set(f"{PROBE}.8.7", "i", 6)
    assert not manager.walk(f"{PROBE}.20")
    assert "slow down" in query(f"probe{{destination({A}) size(65000)}} CREATE " * 500).stderr


@steady_clock()
def test_an_answer_is_timed_by_its_arrival(lab):
    neighbor = Neighbor(lab)
    began = time.monotonic()
    tool = neighbor.start("clnping", "--json", "-c", 1, B)
    request = neighbor.request()
    with neighbor.agent.frozen():
        neighbor.respond(request, request.data)
        at_most = time.monotonic() - began
        time.sleep(1)
    assert tool.wait() == 0
    assert 0 < json.loads(tool.log)["rttMax"] / 1e6 < at_most + 0.25
