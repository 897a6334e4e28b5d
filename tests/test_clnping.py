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

    def __init__(self, lab, agent=True):
        host = lab.host()
        lab.link("east", host, "west")
        self.wire = osi.Wire(host, "west")
        self.place = [lab, "-I", "east", "-a", A]
        if not agent:
            return
        self.agent = lab.agent(f"osi address {A} interface east")
        self.wire.send(osi.ALL_ES, osi.router_hello(B))
        osi.wait_neighbor(self.agent, B)
        self.place = [self.agent]

    def request(self):
        return self.wire.expect(osi.ECHO_REQUEST)

    def report(self, request, code, source=B):
        self.wire.send(request.sender, osi.clnp(A, source, request.header, osi.ERROR, flags=0,
                                                options=osi.option(osi.REASON, bytes([code, 0]))))

    def respond(self, request, data):
        self.wire.send(request.sender, osi.clnp(A, request.destination, data, osi.ECHO_RESPONSE))

    def start(self, tool, *arguments):
        return spawn(tool, *self.place, "-n", "-W", 20, *arguments)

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

    there_and_back = [(B, 0xA0), (C, 0xA0), (B, 0xA0)]
    assert path(trace(a, "-g", C, A)) == there_and_back + [(A, None)]
    assert path(trace(a, "-g", C, B)) == there_and_back[:2] + [(B, None)]
    for target in (A, B):
        assert path(trace(a, "-g", nsap(7, 7), target, status=1))[-1] == (B, 0x92)
    assert path(trace(a, "-g", A, "-g", C, HIDDEN))[-1] == (HIDDEN, None)
    assert "did not follow" not in run("clntrace", a, "-W", 20, "-g", C, "-g", D, D).stdout


def check_with_no_agent(lab):
    hosts = lab.file("own", f"{nsap(7, 2)} me\n{D} edge\n".encode("utf-16"))
    own = ["-I", "east", "-a", "me", "--hosts", hosts]
    assert ping(lab, *own, "edge", count=2)["received"] == 2
    assert path(trace(lab, *own, "edge")) == [(B, 0xA0), (C, 0xA0), (D, None)]
    assert path(trace(lab, *own, "-g", B, "me")) == [(B, 0xA0), (nsap(7, 2), None)]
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
                               (["-G", "02:00:00:00:00:01", A], "go with -I"),
                               (["-I", "lo", "-a", A, "-G", B, A], "not a MAC address"),
                               (["-S", "/none", "49.001"], "odd number of hex digits"),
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


def test_with_no_agent_a_periodic_hello_is_waited_for(lab):
    router = Neighbor(lab, agent=False)
    for tool, arguments in (("clnping", ["-c", 1]), ("clntrace", ["-q", 1])):
        process = router.start(tool, "--router-wait", "1m", *arguments, FAR)
        process.wait_log("waiting up to 60 s for the hello of a router on east")
        router.wire.send(osi.ALL_ES, osi.router_hello(B))
        request = router.wire.expect(osi.ECHO_REQUEST, lambda pdu: pdu.to == router.wire.mac)
        router.respond(request, request.raw)
        assert process.wait() == 0
        assert re.search(rf"^1 sent, 1 received|^ 1  {FAR}", process.log, re.MULTILINE)
    osi.judge(router.wire)


def test_with_no_router_that_is_said_and_a_gateway_or_a_neighbour_will_do(lab):
    router = Neighbor(lab, agent=False)
    for tool, arguments in (("clnping", ["-c", 1, "-W", "1ms"]), ("clntrace", [])):
        result = run(tool, *router.place, "-n", "--router-wait", "0.4", *arguments, FAR, status=1)
        assert "no router was heard on east in 0.4 s" in result.stderr and "*" not in result.stdout
    assert trace(*router.place, "--router-wait", "1ms", FAR, status=1)["hops"] == []
    process = router.start("clntrace", "--router-wait", "1h", FAR)
    process.wait_log("waiting")
    assert process.stop(signal.SIGINT) == 1
    router.wire.drain()

    # It goes by the gateway, or to a target that answers on the link and sends no hellos.
    for options, to in ((["--gateway", router.wire.mac.hex(":")], router.wire.mac),
                        ([], osi.ALL_ES)):
        process = router.start("clnping", *options, "-c", 1, FAR)
        while not (request := router.request()).data:
            router.respond(request, request.raw)
        router.respond(request, request.raw)
        assert (request.to, process.wait()) == (to, 0) and "no router" not in process.log
    assert "give that to --gateway" in run("clntrace", *router.place, "-g", "02:00:00:00:00:01",
                                           FAR, status=2).stderr


def test_routers_that_ignore_a_source_route_are_noticed(lab):
    router = Neighbor(lab)
    process = router.start("clntrace", "-q", 1, "-g", C, FAR)
    request = router.request()
    router.respond(request, request.raw)
    assert process.wait() == 0 and "did not follow the source route" in process.log

    # A router does not send such a request back for ever.
    assert router.agent.reload(f"osi address {A} interface east\nosi forwarding on\n"
                               f"osi route default via {router.wire.mac.hex(':')} interface east")
    router.wire.send(request.sender, osi.clnp(A, FAR, options=osi.source_route(C)))
    assert router.wire.expect(osi.ECHO_RESPONSE, lambda pdu: pdu.destination == FAR)


@pytest.mark.parametrize("agent", [True, False])
def test_late_and_duplicate_replies_are_shown(lab, agent):
    router = Neighbor(lab, agent)
    gateway = [] if agent else ["-G", router.wire.mac.hex(":")]

    def start(tool, *arguments):
        """Returns once the first two requests have timed out."""
        process = router.start(tool, *gateway, "-W", "50ms", *arguments, FAR)
        requests = [router.request() for _ in range(3)]
        return process, *requests[:2]

    process, first, second = start("clnping", "-i", "0.2", "-s", 0)
    process.wait_log("no answer: seq=2")
    router.report(second, 0x80)
    router.report(second, 0x80)
    for _ in range(3):
        router.respond(first, first.raw)
    process.wait_log(r"seq=1 .* \(duplicate\)$", count=2)
    assert process.stop(signal.SIGINT) == 1
    assert float(re.search(r"0 octets .* seq=1 .* time=(\S+) ms \(late\)", process.log)[1]) > 50
    assert re.search(r"report from .* seq=2 .* 0x80 .* \(late\)", process.log)
    assert " 0 received, 2 late, 2 duplicates, 100% lost" in process.log
    router.wire.drain()

    process, first, _ = start("clntrace", "-m", 255, "-q", 10)
    router.report(first, 0xA0)
    process.wait_log(rf"^    late reply for hop 1  {B}  \S+ ms  \[0xa0")
    process.stop()
    router.wire.drain()

    process = router.start("clnping", *gateway, "--json", "-c", 2, "-i", "1ms", FAR)
    first, second = router.request(), router.request()
    for request in (first, first, second):
        router.respond(request, request.data)
    assert process.wait() == 0
    result = json.loads(process.log)
    assert [result[key] for key in ("received", "late", "duplicates")] == [2, 0, 1]
    assert [(each["kind"], each["sequence"], each["responder"])
            for each in result["extraReplies"]] == [("duplicate", 1, FAR)]


def test_the_agent_keeps_a_bounded_number_of_extra_replies(lab):
    router = Neighbor(lab)
    process = router.start("clnping", "-c", 1, FAR)
    request = router.request()
    router.respond(request, request.data)
    assert process.wait() == 0

    def serials():
        return [row["serial"] for row in router.agent.json("get", "osi.extraReplies")]

    for count in (400, 800, 1200):
        for _ in range(400):
            router.respond(request, request.data)
        wait_for(lambda: serials()[-1:] == [count])
    assert len(serials()) == 1024 and ping(router.agent, A)["duplicates"] == 0
