"""Traces across Linux routers. The right answers come from mtr, and from how the lab is wired."""

import contextlib
import re
import socket
import struct
import threading

import pexpect
import pyte
import pytest
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6
from scapy.utils import checksum

from lab import program, snmp, wait_for
from lab.hops import FiveHops, address, addresses, hops, network
from lab.traf import Jobs, Tap, counters, nft, refused

METHODS = {"icmp": [], "udp": ["--udp", "--port=33434"], "tcp": ["--tcp", "--port=80"]}
KINDS = [(family, method) for family in (0, 1) for method in METHODS]
SPENT = ["icmp type time-exceeded", "icmpv6 type time-exceeded"]

both_sockets = pytest.mark.parametrize("sockets", ["raw", "ping"])


def wired(family, *links):
    return [link and address(family, link) for link in links]


def start_all(jobs, **settings):
    """A trace of each kind; {id: (family, method)}."""
    settings = dict(count=4, rate=10, timeout=400) | settings
    return {jobs.start(protocol="trace", host=address(family, 7), method=method, **settings):
            (family, method) for family, method in KINDS}


def changes(jobs, number):
    return re.findall(rf"pathChanged: job {number} .*hop (\d+) is now (\S+), and was (\S+)",
                      jobs.agent.log)


def sweep(jobs, started, sweeps):
    """Waits until each trace has made so many more."""
    for number, sent in {number: jobs.get(number)["totalSent"] for number in started}.items():
        jobs.wait(number, lambda row: row["totalSent"] > sent + sweeps)


@both_sockets
def test_five_hops_are_those_of_mtr(lab, sockets):
    path = FiveHops(lab, sockets)
    jobs = path.jobs("user nobody\n")
    for number, (family, method) in start_all(jobs).items():
        row = jobs.wait(number)
        assert (row["sent"], row["received"], row["hopCount"], row["health"]) == (4, 4, 5, "up")
        assert addresses(jobs, number) == wired(family, 1, 2, 4, 6, 7)
        assert sockets == "ping" or addresses(jobs, number) == path.mtr(family, *METHODS[method])
        for hop in hops(jobs, number):
            assert (hop["sent"], hop["received"], hop["loss"]) == (4, 4, 0)
            assert 0 < hop["rttMin"] <= hop["rttMean"] <= hop["rttMax"] < 400000
            assert hop["answer"] == ("arrived" if hop["ttl"] == 5 else "transit")


@both_sockets
def test_a_host_that_listens_is_reached_too(lab, sockets):
    path = FiveHops(lab, sockets)
    path.far.agent("echo listen 0.0.0.0\necho listen [::]\n")
    jobs = path.jobs()
    for family, method in KINDS[1:3] + KINDS[4:]:
        row = jobs.run(protocol="trace", host=address(family, 7), method=method, port=7, count=2,
                       rate=10)
        assert (row["received"], row["hopCount"]) == (2, 5)


@both_sockets
def test_equal_cost_paths_show_no_false_link_and_no_change(lab, sockets):
    path = FiveHops(lab, sockets)
    path.route(path.r1, 2, 3)
    jobs = path.jobs()
    single = start_all(jobs, count=1, interval=200)
    spread = {jobs.start(protocol="trace", host=address(family, 7), method=method, flows=16,
                         count=16, rate=100, interval=500): family
              for family, method in KINDS if method != "icmp"}
    seen = {number: set() for number in single}
    sweep(jobs, single, 1)
    for _ in range(8):
        sweep(jobs, single, 0)
        for number in single:
            seen[number].add(tuple(addresses(jobs, number)))
    for number, (family, _) in single.items():
        # r3 answers from the link by which the probe came.
        assert seen[number] in [{tuple(wired(family, 1, *way, 6, 7))} for way in ((2, 4), (3, 5))]
    for number, family in spread.items():
        jobs.wait(number, lambda row: row["totalPeriods"] >= 3)
        # Hops are asked in turn, so the last flow is whole once it has reached the last router.
        rows = wait_for(lambda: (rows := hops(jobs, number))[-2]["sent"] == 16 and rows)
        flows = {row["address"]: row["flows"] for row in rows}
        assert sorted(flows) == wired(family, *range(1, 8))
        assert flows[address(family, 2)] == flows[address(family, 4)]
        assert flows[address(family, 3)] == flows[address(family, 5)]
    assert "pathChanged" not in jobs.agent.log


def test_raw_tcp_sockets_hear_nothing_while_no_trace_runs(lab):
    jobs = Jobs(lab.agent("echo listen 127.0.0.1"))
    assert jobs.run(protocol="trace", method="tcp", port=7, count=2, rate=50)["received"] == 2
    assert jobs.run(protocol="connect", count=20, rate=200)["received"] == 20
    rows = [line.split() for line in lab.run("ss", "-Hwan").stdout.splitlines()]
    assert {(row[1], row[3]) for row in rows if row[3].endswith(":6")} == {
        ("0", "224.0.0.1:6"), ("0", "[ff0e::1]:6")}


def test_each_icmp_probe_has_the_same_checksum(lab):
    jobs = Jobs(lab.agent())
    with Tap() as tap:
        number = jobs.start(protocol="trace", count=3, rate=20, interval=300)
        jobs.wait(number, lambda row: row["totalPeriods"] >= 2)
        requests = [packet.data[20:] for packet in tap.packets() if packet.data[20] == 8]
    assert len({request[6:8] for request in requests}) > 6
    assert len({request[:6] for request in requests}) == 1


def test_a_silent_or_sparing_router_is_no_loss_and_no_change(lab):
    path = FiveHops(lab)
    jobs = path.jobs()
    started = start_all(jobs, count=None, duration=0)
    sweep(jobs, started, 4)
    nft(path.r2a, "output", *(f"{match} drop" for match in SPENT))
    nft(path.r4, "output", *(f"{match} numgen random mod 2 0 drop" for match in SPENT))
    fresh = start_all(jobs, count=12)
    for number, (family, _) in fresh.items():
        row = jobs.wait(number)
        assert (row["lost"], row["health"], row.get("lastError")) == (0, "up", None)
        assert addresses(jobs, number) == wired(family, 1, None, 4, 6, 7)
        assert [hop.get("loss") for hop in hops(jobs, number)] == [0, None, 0, 0, 0]
    assert sum(hops(jobs, number)[3]["received"] for number in fresh) < 12 * len(fresh)
    assert addresses(jobs, min(fresh)) == path.mtr(0, "--report-cycles=12")
    for number in started:
        assert jobs.get(number)["totalLost"] == 0
        assert [hop["loss"] for hop in hops(jobs, number)] == [0] * 5
    assert "pathChanged" not in jobs.agent.log


def test_loss_shows_from_the_hop_at_which_it_begins(lab):
    path = FiveHops(lab)
    nft(path.r3, "forward", "iifname l4 ip ttl > 10 numgen inc mod 4 3 counter drop",
        "iifname l4 ip ttl <= 10 numgen random mod 4 3 drop")
    jobs = path.jobs()
    number = jobs.start(protocol="trace", host=address(0, 7), count=40, rate=100, timeout=200)
    row = jobs.wait(number)
    assert row["lost"] == counters(path.r3)[0] == 10 and row["health"] == "degraded"
    losses = [hop["loss"] for hop in hops(jobs, number)]
    assert losses[:3] == [0, 0, 0] and 0 < losses[3] <= losses[-1] == 250000


def test_a_host_that_limits_its_port_unreachable_loses_nothing(lab):
    path = FiveHops(lab)
    path.far.run("sysctl", "-qw", "net.ipv4.icmp_ratemask=6168", "net.ipv4.icmp_ratelimit=200")
    row = path.jobs().run(protocol="trace", host=address(0, 7), method="udp", count=15, rate=5)
    assert (row["received"], row["hopCount"]) == (15, 5)


def test_a_loop_and_a_black_hole_are_named(lab):
    path = FiveHops(lab)
    jobs = path.jobs()
    path.route(path.r3, 4, end=1)
    for number, (family, method) in start_all(jobs, count=1, maxTtl=8).items():
        row = jobs.wait(number)
        assert (row["health"], row["lost"]) == ("down", 1) and "hopCount" not in row
        assert f"the path loops; {address(family, 4)} comes again at hop 5" in row["lastError"] or \
            f"the path loops; {address(family, 2)} comes again at hop 4" in row["lastError"]
        assert addresses(jobs, number) == path.mtr(family, "--max-ttl=8", *METHODS[method])

    path.route(path.r3, 6)
    nft(path.r4, "prerouting", "iifname l6 ip daddr 10.0.7.2 drop",
        "iifname l6 ip6 daddr 2001:db8:7::2 drop")
    for number, (family, _) in start_all(jobs, count=2, timeout=200).items():
        row = jobs.wait(number)
        assert f"the path ends after hop 3, {address(family, 4)}" in row["lastError"]
        assert (row["health"], addresses(jobs, number)) == ("down", wired(family, 1, 2, 4, None))
        assert [hop["loss"] for hop in hops(jobs, number)] == [0, 0, 0, 1000000]
    assert path.mtr(0) == wired(0, 1, 2, 4, None)


@pytest.mark.parametrize("verdict, answer", [("port-unreachable", "unreachable"),
                                             ("admin-prohibited", "prohibited")])
@both_sockets
def test_a_firewall_that_rejects_is_not_taken_for_the_host(lab, sockets, verdict, answer):
    path = FiveHops(lab, sockets)
    nft(path.r3, "forward", f"iifname l4 reject with icmpx {verdict}")
    jobs = path.jobs()
    for number, (family, _) in start_all(jobs, count=1).items():
        row = jobs.wait(number)
        assert row["health"] == "down" and f"says {address(family, 4)}" in row["lastError"]
        assert hops(jobs, number)[-1]["answer"] == answer


@pytest.mark.parametrize("shape", [dict(count=None, duration=0), dict(count=1, interval=200)],
                         ids=["endless", "repeating"])
def test_a_new_path_is_told_once_with_its_hop(lab, shape):
    path = FiveHops(lab)
    jobs = path.jobs()
    started = start_all(jobs, **shape)
    sweep(jobs, started, 4)
    for link in 3, 2:
        path.route(path.r1, link)
        sweep(jobs, started, 14)
    for number, (family, _) in started.items():
        told = changes(jobs, number)
        # A change in mid-sweep shows first at the later of the two hops.
        assert [len(told), jobs.get(number)["pathChanges"]] == [2, 2]
        assert told[0] in [("2", *wired(family, 3, 2)), ("3", *wired(family, 5, 4))]
        assert told[1] in [("2", *wired(family, 2, 3)), ("3", *wired(family, 4, 5))]
        assert jobs.get(number)["changedTo"] == told[1][1]
        assert addresses(jobs, number) == wired(family, 1, 2, 4, 6, 7)


def test_hops_and_changes_reach_snmp(lab):
    path = FiveHops(lab)
    traps = snmp.TrapReceiver(lab)
    path.jobs(snmp.EMBEDDED + "snmp config trap2sink 127.0.0.1 public\n"
              "traf job core 10.0.7.2 protocol trace count 1 interval 500ms")
    manager = snmp.Manager(lab).wait()
    wait_for(lambda: len(manager.walk(f"{snmp.P}.3.8.1.4")) == 5, "the hops")
    assert manager.get(f"{snmp.P}.3.8.1.4.1.2.1") == b"10.0.2.2"
    path.route(path.r1, 3)
    trap = traps.wait_event(14)
    assert [trap[f"{snmp.JOB}.{column}.1"] for column in (104, 151, 152, 153)] in (
        [b"core", 2, b"10.0.2.2", b"10.0.3.2"], [b"core", 3, b"10.0.4.2", b"10.0.5.2"])


def test_a_path_that_grows_and_shrinks_is_followed_with_no_loss(lab):
    path = FiveHops(lab)
    path.r1.link("l8", path.r4, "l8", "10.0.8.1/24", "10.0.8.2/24")
    for end, host in enumerate((path.r1, path.r4), 1):
        host.ip(f"addr add {address(1, 8, end)}/64 dev l8 nodad")
    jobs = path.jobs()
    started = start_all(jobs, count=None, duration=0)
    for link, links in (2, (1, 2, 4, 6, 7)), (8, (1, 8, 7)), (2, (1, 2, 4, 6, 7)):
        path.route(path.r1, link)
        sweep(jobs, started, 5)
        for number, (family, _) in started.items():
            assert addresses(jobs, number) == wired(family, *links)
            assert (jobs.get(number)["hopCount"], jobs.get(number)["lost"]) == (len(links), 0)


@both_sockets
def test_hops_do_not_outlive_the_route_or_the_job(lab, sockets):
    path = FiveHops(lab, sockets)
    jobs = path.jobs()
    started = start_all(jobs, count=1, interval=200)
    sweep(jobs, started, 1)
    lab.ip(*(f"route del {network(family, 7)}" for family in (0, 1)))
    for number in started:
        assert "unreachable" in jobs.wait(number, lambda row: row["health"] == "down")["lastError"]
        wait_for(lambda: not hops(jobs, number))
    path.route(lab, 1)
    wait_for(lambda: all(len(hops(jobs, number)) == 5 for number in started))
    jobs.manager.set_match("traf.jobs", {}, command="end")
    assert jobs.manager.rows("traf.hops") == []


def test_a_job_that_goes_down_leaves_a_trace(lab):
    path = FiveHops(lab)
    path.far.agent("echo listen 0.0.0.0\necho listen [::]\n")
    jobs = path.jobs()
    started = {jobs.start(protocol=protocol, host=address(family, 7), count=2, interval=500,
                          timeout=200, traceOnDown="true"): (protocol, family)
               for protocol in ("icmp", "udp", "connect") for family in (0, 1)}
    jobs.wait_all(lambda row: row["health"] == "up")
    assert jobs.manager.rows("traf.hops") == []
    # Only a trace that goes the job's own way finds this.
    nft(path.r4, "prerouting", "udp dport 7 drop", "tcp dport 7 drop",
        "icmp type echo-request drop", "icmpv6 type echo-request drop")
    wait_for(lambda: all(hops(jobs, number)[-1:] and hops(jobs, number)[-1]["sent"] == 3
                         for number in started))
    path.r4.run("nft", "flush", "ruleset")
    jobs.wait_all(lambda row: row["health"] == "up")
    for number, (_, family) in started.items():
        assert addresses(jobs, number) == wired(family, 1, 2, 4, None)
    assert "pathChanged" not in jobs.agent.log


def test_every_probe_counts_towards_the_rate_cap(lab):
    path = FiveHops(lab)
    nft(path.r1, "prerouting", "ip daddr 10.0.7.2 counter",
        "ip daddr 10.0.7.2 limit rate over 30/second burst 5 packets counter")
    jobs = path.jobs("traf max-rate 25\n")
    row = jobs.run(protocol="trace", host=address(0, 7), count=8, rate=100)
    assert (row["received"], counters(path.r1)) == (8, [48, 0])


class Router(threading.Thread):
    """Answers each packet whose TTL runs out at a host, in place of its kernel, by `style`."""

    LABELS = struct.pack("!II", 24001 << 12 | 5 << 9 | 1, 16 << 12 | 1 << 8 | 255)

    def __init__(self, host, family, style):
        super().__init__(daemon=True)
        self.family, self.style = family, style
        nft(host, "prerouting", "ip ttl 1 drop", "ip6 hoplimit 1 ip6 daddr 2001:db8:7::2 drop")
        with host.inside():
            self.tap = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
            self.tap.bind(("l2", 0x86dd if family else 0x0800))
            self.out = socket.socket(socket.AF_INET6 if family else socket.AF_INET,
                                     socket.SOCK_RAW, 58 if family else 1)
        self.start()

    def message(self, packet):
        header = bytearray([3 if self.family else 11] + [0] * 7)
        if self.style == "short":
            return header + packet[:(40 if self.family else 20) + 8]
        quoted = 160 if self.style == "rfc4884" else 128
        if self.style == "rfc4884":
            header[4 if self.family else 5] = quoted // (8 if self.family else 4)
        objects = struct.pack("!HBB4x", 8, 2, 0) + struct.pack("!HBB", 12, 1, 1) + self.LABELS
        extension = struct.pack("!HH", 0x2000, checksum(b"\x20\0\0\0" + objects)) + objects
        return header + packet.ljust(quoted, b"\0")[:quoted] + extension

    def run(self):
        with contextlib.suppress(OSError):  # the link goes with the lab
            self.serve()

    def serve(self):
        while packet := self.tap.recv(2048):
            parsed = IPv6(packet) if self.family else IP(packet)
            if parsed.dst == address(self.family, 7) and packet[7 if self.family else 8] == 1:
                message = self.message(packet)
                message[2:4] = struct.pack("!H", 0 if self.family else checksum(bytes(message)))
                self.out.sendto(message, (parsed.src, 0))


@pytest.mark.parametrize("style", ["rfc4884", "older", "short"])
@both_sockets
def test_mpls_labels_are_read_and_short_quotes_are_matched(lab, sockets, style):
    path = FiveHops(lab, sockets)
    for family in 0, 1:
        Router(path.r2a, family, style)
    jobs = path.jobs()
    labels = None if style == "short" else "24001/5/1 16/0/255"
    for number, (family, _) in start_all(jobs, count=3, timeout=2000).items():
        assert jobs.wait(number)["received"] == 3
        assert [(hop["address"], hop["received"], hop.get("mplsLabels"))
                for hop in hops(jobs, number)] == [
            (each, 3, labels if each == address(family, 2) else None)
            for each in wired(family, 1, 2, 4, 6, 7)]
    if style == "older":
        said = lab.run("mtr-packet", input=f"1 send-probe ip-4 {address(0, 7)} ttl 2\n").stdout
        assert "mpls 24001,5,0,1,16,0,1,255" in said


@pytest.mark.parametrize("settings, text", [
    (dict(host="192.0.2.1"), "not an allowed target"), (dict(port=80), "ICMP has no ports"),
    (dict(method="udp", flows=17), "at most 16 flows"), (dict(ttl=5), "give maxTtl"),
    (dict(firstTtl=9, maxTtl=8), "more than maxTtl"), (dict(rate=0), "1 to 100"),
    (dict(mode="sink"), "no sink"), (dict(traceOnDown="true", interval=1000), "a trace already"),
    (dict(protocol="udp", maxTtl=5), "a setting of protocol trace"),
    (dict(protocol="udp", traceOnDown="true"), "give an interval")])
def test_bad_settings_are_refused(lab, settings, text):
    jobs = Jobs(lab.agent())
    with refused(None, text):
        jobs.add(**dict(protocol="trace") | settings)
    assert jobs.all() == []


def test_hempctl_traces_from_any_agent(lab):
    path = FiveHops(lab)
    path.route(path.r1, 2, 3)
    agent = path.jobs().agent
    lines = agent.ctl("trace", "--rate", 50, address(0, 7)).stdout.splitlines()
    assert lines[0] == "trace to 10.0.7.2, by icmp" and len(lines) == 7
    assert lines[-1].split()[:5] == ["5", "10.0.7.2", "0%", "3", "3"]
    row = agent.json("trace", "-6", "--method", "udp", "--flows", 16, "-c", 16, address(1, 7))
    assert [hop["ttl"] for hop in row["hops"]] == [1, 2, 2, 3, 3, 4, 5] and row["hopCount"] == 5
    nft(path.r3, "forward", "drop")
    result = agent.ctl("trace", "-c", 1, "-W", "100ms", address(0, 7), status=1)
    assert result.stdout.splitlines()[-1].split()[:3] == ["4", "???", "100%"]
    assert "the path ends after hop 3" in result.stderr
    assert agent.json("job", "list") == []


def test_hempctl_draws_over_its_table_on_a_terminal(lab):
    agent = FiveHops(lab).jobs().agent
    screen = pyte.Screen(80, 24)
    stream = pyte.ByteStream(screen)
    child = pexpect.spawn(program("hempctl"), ["-S", agent.socket, "trace", "--rate", "20",
                                               address(0, 7)], timeout=20)

    def rows():
        return [line.split() for line in screen.display if line.strip()]

    while len(rows()) < 7 or int(rows()[6][3]) < 20:
        child.expect_exact("\033[?7h")
        stream.feed(child.before)
    child.sendintr()
    stream.feed(child.read())
    assert child.wait() == 0 and agent.json("job", "list") == []
    assert [row[1] for row in rows()] == ["to", "ADDRESS", *wired(0, 1, 2, 4, 6, 7)]
